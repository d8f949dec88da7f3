// The sum of what the adjoint wrote for a run of instances, in the kernel language. Each lane takes one run.

import {
  assign,
  eachBlock,
  fill,
  has,
  index,
  loop,
  maxNorm,
  packedRow,
  read,
  routine,
  variable,
  when,
  WorkLayout,
  write,
  type Index,
  type IndexLike,
  type Num,
  type Vector,
} from '../kernel/language.js';
import { FIELD_NAMES, type FieldName } from '../problem/layout.js';
import { isFactored } from './adjoint-job.js';

/** How many instances a run has. It is fixed, so that no sum depends on lanes, threads or the runner's pieces. */
export const RUN_LENGTH = 16;

/** The kernel's one output. Its inputs are named after the fields. */
export const SUMS_PORT = 'sums';

/** A field's columns are summed this many at a time, which keeps them in the first cache. */
const STRIP = 24;

export interface SumKernel {
  /** Where each field's sum begins in the output. A matrix's is its packed lower triangle. */
  places: Partial<Record<FieldName, number>>;
  outputSize: number;
  sizes: Record<string, number>;
  workSize: number;
  cost: number;
  main(): void;
}

/** `written` has, for each field to sum, how many numbers the adjoint writes for one instance. */
export function sumKernel(variables: number, written: Partial<Record<FieldName, number>>): SumKernel {
  const triangle = (variables * (variables + 1)) / 2;
  const places: SumKernel['places'] = {};
  const strides: Record<string, number | undefined> = {};
  let [outputSize, cost, anyMatrix] = [0, 0, false];
  for (const name of FIELD_NAMES) {
    const size = written[name];
    strides[name] = size && RUN_LENGTH * size;
    if (!size) continue;
    const sums = isFactored(name) ? (size / (2 * variables)) * triangle : size;
    places[name] = outputSize;
    outputSize += sums;
    cost += RUN_LENGTH * (2 * size + sums);
    anyMatrix ||= isFactored(name);
  }
  strides[SUMS_PORT] = outputSize;

  const layout = new WorkLayout(strides);
  // An odd pitch spreads a column's entries over the sets of the cache.
  const pitch = Math.max(STRIP, anyMatrix ? 2 * variables : 0) + 1;
  const work: Work = {
    counts: layout.counts('run', { variables, triangle, pitch }),
    rows: layout.vector('rows', RUN_LENGTH * pitch),
    sums: layout.vector('sums', Math.max(STRIP, anyMatrix ? triangle : 0)),
  };
  const fields = FIELD_NAMES.map((name) => {
    const size = written[name] ?? 0;
    const blocks = Math.floor(size / (isFactored(name) ? 2 * variables : STRIP));
    return { name, counts: layout.counts(name, { size, blocks, place: places[name] ?? 0 }) };
  });
  const main = (): void => {
    for (const field of fields)
      when(has(field.name), () => (isFactored(field.name) ? sumMatrices : sumColumns)(work, field));
  };
  return { places, outputSize, sizes: layout.sizes(), workSize: layout.workSize, cost, main };
}

interface Work {
  counts: Readonly<Record<'variables' | 'triangle' | 'pitch', Index>>;
  /** A block of columns: one row for each instance of the run. */
  rows: Vector;
  sums: Vector;
}

/** `blocks` counts a field's matrices, or else its whole strips. */
interface Field {
  name: FieldName;
  counts: Readonly<Record<'size' | 'blocks' | 'place', Index>>;
}

const rowOf = ({ rows, counts }: Work, instance: IndexLike): Vector => rows.row(instance, counts.pitch);

function readBlock(work: Work, { name, counts }: Field, column: Index, width: IndexLike): void {
  loop(0, RUN_LENGTH, (k) => read(name, rowOf(work, k).slice(0, width), k.mul(counts.size).add(column)));
}

function sumColumns(work: Work, field: Field): void {
  const { size, blocks, place } = field.counts;
  const sumStrip = (column: Index, width: Index): void => {
    readBlock(work, field, column, width);
    addUpRows(work, width);
    write(SUMS_PORT, work.sums.slice(0, width), place.add(column));
  };
  loop(0, blocks, (strip) => sumStrip(strip.mul(STRIP), index(STRIP)));
  const whole = blocks.mul(STRIP);
  when(whole.lt(size), () => sumStrip(whole, size.sub(whole)));
}

const addUpRows = routine('addUpRows', (work: Work, width: Index) => {
  const sumOf = (j: Index, first: number, count: number): Num =>
    count === 1 ? rowOf(work, first).get(j) : sumOf(j, first, count / 2).add(sumOf(j, first + count / 2, count / 2));
  assign(work.sums.slice(0, width), (j) => sumOf(j, 0, RUN_LENGTH));
});

function sumMatrices(work: Work, field: Field): void {
  const { variables, triangle } = work.counts;
  loop(0, field.counts.blocks, (s) => {
    readBlock(work, field, s.mul(variables).mul(2), variables.mul(2));
    addUpProducts(work);
    write(SUMS_PORT, work.sums.slice(0, triangle), field.counts.place.add(s.mul(triangle)));
  });
}

const ROWS_AT_ONCE = 4;

/** sums = the sum of h d' + d h', where each row holds an h and then a d. A row that does not bind has h = 0. */
const addUpProducts = routine('addUpProducts', (work: Work) => {
  const { variables, triangle } = work.counts;
  const sumEntries = (rows: Index[], j: Index): void => {
    const [direct, mirrored] = [rows.map(() => variable(0)), rows.map(() => variable(0))];
    loop(0, RUN_LENGTH, (k) => {
      const [h, d] = [0, 1].map((half) => rowOf(work, k).row(half, variables));
      const [columnH, columnD] = [h.get(j), d.get(j)];
      rows.forEach((i, r) => {
        direct[r].addProduct(h.get(i), columnD);
        mirrored[r].addProduct(d.get(i), columnH);
      });
    });
    rows.forEach((i, r) => packedRow(work.sums, i).set(j, direct[r].add(mirrored[r])));
  };
  const largest = variable(0);
  loop(0, RUN_LENGTH, (k) => largest.raiseTo(maxNorm(rowOf(work, k).slice(0, variables))));
  when(
    largest.gt(0),
    () =>
      eachBlock(variables, ROWS_AT_ONCE, (block) => {
        loop(0, block[0].add(1), (j) => sumEntries(block, j));
        for (let r = 1; r < block.length; r++) sumEntries(block.slice(r), block[r]);
      }),
    () => fill(work.sums.slice(0, triangle), 0),
  );
});
