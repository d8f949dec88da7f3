// The function for `combine`. It takes one lane at a time, with a run of that lane's sums side by side in registers.

import { Code } from './assembler.js';
import { I32, REGISTER_BYTES, V128, type Shape } from './opcodes.js';

/** All but `COUNT` are in bytes. */
const [TABLE, PITCH, TERMS, COUNT, AT] = [0, 1, 2, 3, 4];

/** From the entry before a term. */
const [ROW, WEIGHT, TERM_BYTES] = [REGISTER_BYTES, 2 * REGISTER_BYTES, 2 * REGISTER_BYTES];

/** V8 loads all of a term's numbers before it uses one, and x86 has 16 registers. */
const MOST_SUMS = 6;

export function printCombine(shape: Shape): Code {
  const code = new Code('combine', 5);
  const whole = (pointer: number, offset: number): Code =>
    code.get(pointer).access(shape.loadScalar, offset).op(shape.truncateToI32);
  const lanesLeft = code.i32(shape.lanes).keep('i32');
  code.repeat(
    () => code.get(lanesLeft),
    () => {
      const end = whole(TERMS, 0).times(TERM_BYTES).get(TERMS).op(I32.add).keep('i32');
      // V8 checks every conversion, so each row is replaced by its offset once.
      eachTerm(code, end, (term) => {
        code.get(term);
        whole(term, ROW).get(PITCH).op(I32.mul).access(I32.store, ROW);
      });
      const widths = [MOST_SUMS * shape.lanes, shape.lanes];
      for (const width of widths) {
        code
          .i32(width - 1)
          .get(COUNT)
          .op(I32.ltS)
          .open('if');
        inRuns(code, shape, end, width);
        code.else();
      }
      inRuns(code, shape, end, 1);
      widths.forEach(() => code.end());
      code.advance(TERMS, shape.bytes).advance(AT, shape.bytes).advance(lanesLeft, -1);
    },
    true,
  );
  return code;
}

/** Covers the count in runs of this width. The last may overlap the one before. */
function inRuns(code: Code, shape: Shape, end: number, width: number): void {
  const [first, last] = [code.i32(0).keep('i32'), code.get(COUNT).plus(-width).keep('i32')];
  code.repeat(
    () => code.get(first).get(COUNT).op(I32.ltS),
    () => {
      code.get(last).get(first).op(I32.ltS).open('if').get(last).set(first).end();
      sumRun(code, shape, end, first, width);
      code.advance(first, width);
    },
  );
  for (const local of [first, last]) code.release(local);
}

function sumRun(code: Code, shape: Shape, end: number, first: number, width: number): void {
  const zero = (): number => code.op(V128.const).append(new Uint8Array(REGISTER_BYTES)).keep('v128');
  const sums = Array.from({ length: Math.ceil(width / shape.lanes) }, zero);
  const column = code.get(first).times(shape.bytes).get(TABLE).op(I32.add).keep('i32');
  eachTerm(code, end, (term) => {
    const row = code.get(term).access(I32.load, ROW).get(column).op(I32.add).keep('i32');
    const weight = code.get(term).access(shape.loadSplat, WEIGHT).keep('v128');
    sums.forEach((sum, k) => {
      code
        .get(sum)
        .get(weight)
        .get(row)
        .access(width === 1 ? shape.loadSplat : V128.load, k * REGISTER_BYTES);
      code.op(shape.mul).op(shape.add).set(sum);
    });
    for (const local of [row, weight]) code.release(local);
  });
  const into = code.get(first).times(REGISTER_BYTES).get(AT).op(I32.add).keep('i32');
  for (let k = 0; k < width; k++) {
    code.get(into).get(sums[Math.floor(k / shape.lanes)]);
    code.access(shape.storeLane, k * REGISTER_BYTES).byte(k % shape.lanes);
  }
  for (const local of [...sums, column, into]) code.release(local);
}

function eachTerm(code: Code, end: number, body: (term: number) => void): void {
  const term = code.get(TERMS).keep('i32');
  code.repeat(
    () => code.get(term).get(end).op(I32.ltS),
    () => {
      body(term);
      code.advance(term, TERM_BYTES);
    },
  );
  code.release(term);
}
