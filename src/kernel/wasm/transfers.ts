// The functions that move numbers between a port, where an instance's numbers are adjacent, and the work array, where
// a number's lanes are. Each takes (the first instance's address, the stride in bytes, a count, a work array address).

import { Code } from './assembler.js';
import type { Header } from './header.js';
import { I32, REGISTER_BYTES, V128, type Shape } from './opcodes.js';

const [START, STRIDE, COUNT, AT] = [0, 1, 2, 3];

export const TRANSFERS = ['read', 'writeReal', 'writeInt32'] as const;

export function printTransfers(shape: Shape, header: Header, isSolo: boolean): Code[] {
  const printers = { read, writeReal, writeInt32 };
  return TRANSFERS.map((name) => {
    const code = new Code(name, 4);
    if (isSolo) copySolo(code, shape, name);
    else printers[name](code, shape, header);
    return code;
  });
}

/** A solo program's numbers are adjacent on both sides. */
function copySolo(code: Code, shape: Shape, name: (typeof TRANSFERS)[number]): void {
  const [to, from] = name === 'read' ? [AT, START] : [START, AT];
  const isWhole = name === 'writeInt32';
  const step = (width: number, move: () => void): void =>
    inSteps(code, width, [START], isWhole ? 4 : shape.bytes, move, shape.bytes);
  if (!isWhole) step(shape.lanes, () => code.get(to).get(from).access(V128.load, 0).access(V128.store, 0));
  step(1, () => {
    code.get(to).get(from);
    if (isWhole) code.access(shape.loadScalar, 0).op(shape.truncateToI32).access(I32.store, 0);
    else code.access(shape.loadSplat, 0).access(shape.storeLane, 0).byte(0);
  });
}

function read(code: Code, shape: Shape, header: Header): void {
  code.get(STRIDE).op(I32.eqz).open('if');
  inSteps(code, 1, [START], shape.bytes, () => {
    code.get(AT).get(START).access(shape.loadSplat, 0).access(V128.store, 0);
  });
  code.else();
  const pointers = lanePointers(code, shape, header);
  inSteps(code, shape.lanes, pointers, shape.bytes, () => {
    const rows = pointers.map((pointer) => code.get(pointer).access(V128.load, 0).keep('v128'));
    transpose(code, shape, rows).forEach((column, k) => {
      code.get(AT).get(column);
      code.access(V128.store, k * REGISTER_BYTES);
    });
  });
  inSteps(code, 1, pointers, shape.bytes, () => {
    code.get(AT);
    loadLanes(code, shape, pointers, () => 0);
    code.access(V128.store, 0);
  });
  code.end();
}

function writeReal(code: Code, shape: Shape, header: Header): void {
  const pointers = lanePointers(code, shape, header);
  inSteps(code, shape.lanes, pointers, shape.bytes, () => {
    const columns = pointers.map((_, k) => loadEntry(code, k));
    transpose(code, shape, columns).forEach((row, lane) => code.get(pointers[lane]).get(row).access(V128.store, 0));
  });
  inSteps(code, 1, pointers, shape.bytes, () => {
    const entry = loadEntry(code, 0);
    pointers.forEach((pointer, lane) => code.get(pointer).get(entry).access(shape.storeLane, 0).byte(lane));
  });
}

function writeInt32(code: Code, shape: Shape, header: Header): void {
  const pointers = lanePointers(code, shape, header);
  inSteps(code, 1, pointers, 4, () => {
    const entry = loadEntry(code, 0);
    pointers.forEach((pointer, lane) => {
      code.get(pointer).get(entry).op(shape.extractLane).byte(lane).op(shape.truncateToI32).access(I32.store, 0);
    });
  });
}

/** Leaves on the stack a register whose lanes each come from their own pointer and offset. */
export function loadLanes(code: Code, shape: Shape, pointers: number[], offset: (lane: number) => number): void {
  for (let lane = shape.lanes - 1; lane >= 0; lane--) code.get(pointers[lane]);
  code.access(shape.loadSplat, offset(0));
  for (let lane = 1; lane < shape.lanes; lane++) code.access(shape.loadLane, offset(lane)).byte(lane);
}

function loadEntry(code: Code, k: number): number {
  code.get(AT).access(V128.load, k * REGISTER_BYTES);
  return code.keep('v128');
}

function lanePointers(code: Code, { lanes }: Shape, header: Header): number[] {
  return Array.from({ length: lanes }, (_, lane) => {
    code.i32(header.instances + 4 * lane).access(I32.load, 0);
    return code.get(STRIDE).op(I32.mul).get(START).op(I32.add).keep('i32');
  });
}

/** Repeats `move`, which handles `width` numbers, while that many are left. */
function inSteps(
  code: Code,
  width: number,
  pointers: number[],
  bytes: number,
  move: () => void,
  entryBytes: number = REGISTER_BYTES,
): void {
  const limit = width - 1;
  code.repeat(
    () => code.i32(limit).get(COUNT).op(I32.ltS),
    () => {
      move();
      for (const pointer of pointers) code.advance(pointer, width * bytes);
      code.advance(AT, width * entryBytes).advance(COUNT, -width);
    },
  );
}

/** Transposes a square of registers, by rounds of interleaving its first half with its second. */
function transpose(code: Code, { lanes, bytes }: Shape, registers: number[]): number[] {
  const half = lanes / 2;
  const interleaving = (firstLane: number): number[] =>
    Array.from({ length: REGISTER_BYTES }, (_, byte) => {
      const lane = Math.floor(byte / bytes);
      return (lane % 2) * REGISTER_BYTES + (firstLane + (lane >> 1)) * bytes + (byte % bytes);
    });
  for (let round = 1; round < lanes; round *= 2) {
    registers = registers.map((_, k, before) => {
      code.get(before[k >> 1]).get(before[(k >> 1) + half]);
      code.op(V128.shuffle).append(interleaving((k % 2) * half));
      return code.keep('v128');
    });
  }
  return registers;
}
