// Writes WebAssembly's binary format: functions of 32-bit integers that return nothing, on one imported memory.

import { CONTROL, I32, LOCAL, TYPE, type LocalType } from './opcodes.js';

class Bytes {
  private data = new Uint8Array(256);
  private length = 0;

  byte(value: number): this {
    if (this.length === this.data.length) this.reserve(1);
    this.data[this.length++] = value;
    return this;
  }
  append(bytes: ArrayLike<number>): this {
    this.reserve(bytes.length);
    this.data.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }
  prepend(bytes: ArrayLike<number>): this {
    const rest = this.data.slice(0, this.length);
    this.length = 0;
    return this.append(bytes).append(rest);
  }
  unsigned(value: number): this {
    for (; value > 0x7f; value >>>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value);
  }
  signed(value: number): this {
    for (value |= 0; value < -0x40 || value > 0x3f; value >>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value & 0x7f);
  }
  sized(bytes: ArrayLike<number>): this {
    return this.unsigned(bytes.length).append(bytes);
  }
  name(text: string): this {
    return this.sized(new TextEncoder().encode(text));
  }
  list<Item>(items: readonly Item[], write: (item: Item, position: number) => void): this {
    this.unsigned(items.length);
    items.forEach(write);
    return this;
  }
  view(): Uint8Array<ArrayBuffer> {
    return this.data.subarray(0, this.length);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.data.length) return;
    const larger = new Uint8Array(2 * (this.length + more));
    larger.set(this.data);
    this.data = larger;
  }
}

const NO_RESULT = 0x40;

/** One function. Its parameters are its first locals. */
export class Code extends Bytes {
  private readonly types: LocalType[];
  private readonly spare: Record<LocalType, number[]> = { i32: [], v128: [] };

  constructor(
    readonly label: string,
    readonly arity: number,
  ) {
    super();
    this.types = new Array<LocalType>(arity).fill('i32');
  }

  /** Locals are reused, since a baseline compiler gives each a stack slot and clears it on every call. */
  local(type: LocalType): number {
    return this.spare[type].pop() ?? this.types.push(type) - 1;
  }
  release(local: number): void {
    this.spare[this.types[local]].push(local);
  }

  op(opcode: number): this {
    return opcode > 0xff ? this.byte(opcode >> 8).unsigned(opcode & 0xff) : this.byte(opcode);
  }
  get(local: number): this {
    return this.byte(LOCAL.get).unsigned(local);
  }
  set(local: number): this {
    return this.byte(LOCAL.set).unsigned(local);
  }
  tee(local: number): this {
    return this.byte(LOCAL.tee).unsigned(local);
  }
  /** Moves the top of the stack to a new local. */
  keep(type: LocalType): number {
    const local = this.local(type);
    this.set(local);
    return local;
  }
  i32(value: number): this {
    return this.byte(I32.const).signed(value);
  }
  plus(value: number): this {
    return value === 0 ? this : this.i32(value).op(I32.add);
  }
  times(factor: number): this {
    return factor === 1 ? this : this.i32(factor).op(I32.mul);
  }
  advance(local: number, step: number): this {
    return this.get(local).plus(step).set(local);
  }
  /** A load or a store, with no promise of alignment. */
  access(opcode: number, offset: number): this {
    return this.op(opcode).byte(0).unsigned(offset);
  }
  call(target: number): this {
    return this.byte(CONTROL.call).unsigned(target);
  }
  open(kind: 'block' | 'loop' | 'if'): this {
    return this.byte(CONTROL[kind]).byte(NO_RESULT);
  }
  else(): this {
    return this.byte(CONTROL.else);
  }
  end(): this {
    return this.byte(CONTROL.end);
  }
  branch(kind: 'br' | 'brIf', depth: number): this {
    return this.byte(CONTROL[kind]).unsigned(depth);
  }
  /** A while loop that is tested at the bottom. `test` leaves its verdict on the stack. */
  repeat(test: () => void, body: () => void, atLeastOnce: boolean = false): void {
    if (!atLeastOnce) {
      test();
      this.open('if');
    }
    this.open('loop');
    body();
    test();
    this.branch('brIf', 0).end();
    if (!atLeastOnce) this.end();
  }

  encode(): Uint8Array {
    const body = new Bytes();
    body.list(this.types.slice(this.arity), (type) => body.byte(1).byte(TYPE[type]));
    return body.append(this.view()).byte(CONTROL.end).view();
  }
}

export const PAGE_BYTES = 2 ** 16;
export const MOST_PAGES = 2 ** 16;

const MAGIC_AND_VERSION = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTION = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 };
const EXTERNAL = { function: 0, memory: 2 };
const LIMITS = { bounded: 1, shared: 3 };
const FUNCTION_TYPE = 0x60;
const FUNCTION_NAMES = 1;

/** A module that imports `env.memory` and exports its last function. */
export function assemble(functions: readonly Code[], sharedMemory: boolean): Uint8Array<ArrayBuffer> {
  const module = new Bytes().append(MAGIC_AND_VERSION);
  const section = (id: number, write: (out: Bytes) => void, parent: Bytes = module): void => {
    const out = new Bytes();
    write(out);
    parent.byte(id).sized(out.view());
  };
  const arities = [...new Set(functions.map(({ arity }) => arity))];
  const last = functions.length - 1;

  section(SECTION.type, (out) =>
    out.list(arities, (arity) => out.byte(FUNCTION_TYPE).sized(new Array(arity).fill(TYPE.i32)).byte(0)),
  );
  section(SECTION.import, (out) => {
    out.unsigned(1).name('env').name('memory').byte(EXTERNAL.memory);
    out.byte(sharedMemory ? LIMITS.shared : LIMITS.bounded);
    out.unsigned(1).unsigned(MOST_PAGES);
  });
  section(SECTION.function, (out) => out.list(functions, ({ arity }) => out.unsigned(arities.indexOf(arity))));
  section(SECTION.export, (out) => out.unsigned(1).name(functions[last].label).byte(EXTERNAL.function).unsigned(last));
  section(SECTION.code, (out) => out.list(functions, (code) => out.sized(code.encode())));
  // Profilers and stack traces show these names.
  section(SECTION.custom, (custom) =>
    section(
      FUNCTION_NAMES,
      (out) => out.list(functions, ({ label }, position) => out.unsigned(position).name(label)),
      custom.name('name'),
    ),
  );
  return module.view();
}
