// The instructions that the printer uses, under the specification's names. A prefixed opcode is prefix * 256 + code.

const simd = (code: number): number => 0xfd00 + code;

export const TYPE = { i32: 0x7f, v128: 0x7b } as const;

export type LocalType = keyof typeof TYPE;

export const CONTROL = { block: 0x02, loop: 0x03, if: 0x04, else: 0x05, end: 0x0b, br: 0x0c, brIf: 0x0d, call: 0x10 };

export const LOCAL = { get: 0x20, set: 0x21, tee: 0x22 };

export const SELECT = 0x1b;

export const I32 = {
  load: 0x28,
  store: 0x36,
  const: 0x41,
  eqz: 0x45,
  ltS: 0x48,
  add: 0x6a,
  sub: 0x6b,
  mul: 0x6c,
  divU: 0x6e,
  and: 0x71,
  shl: 0x74,
  shrU: 0x76,
};

export const V128 = {
  load: simd(0x00),
  store: simd(0x0b),
  const: simd(0x0c),
  shuffle: simd(0x0d),
  extractI32: simd(0x1b),
  not: simd(0x4d),
  and: simd(0x4e),
  andNot: simd(0x4f),
  or: simd(0x50),
  bitselect: simd(0x52),
  anyTrue: simd(0x53),
  truncateF32: simd(0xf8),
};

const F64X2 = {
  lanes: 2,
  bytes: 8,
  fractionBits: 52,
  bias: 1023,
  loadSplat: simd(0x0a),
  loadLane: simd(0x57),
  storeLane: simd(0x5b),
  splat: simd(0x14),
  extractLane: simd(0x21),
  eq: simd(0x47),
  ne: simd(0x48),
  lt: simd(0x49),
  le: simd(0x4b),
  nearest: simd(0x94),
  shl: simd(0xcb),
  shrU: simd(0xcd),
  abs: simd(0xec),
  neg: simd(0xed),
  sqrt: simd(0xef),
  add: simd(0xf0),
  sub: simd(0xf1),
  mul: simd(0xf2),
  div: simd(0xf3),
  pmin: simd(0xf6),
  pmax: simd(0xf7),
  /** These three act on scalars. */
  loadScalar: 0x2b,
  convertI32: 0xb7,
  truncateToI32: 0xfc02,
};

/** How a 128-bit register holds numbers of one precision, and the instructions on them. */
export type Shape = typeof F64X2;

const F32X4: Shape = {
  lanes: 4,
  bytes: 4,
  fractionBits: 23,
  bias: 127,
  loadSplat: simd(0x09),
  loadLane: simd(0x56),
  storeLane: simd(0x5a),
  splat: simd(0x13),
  extractLane: simd(0x1f),
  eq: simd(0x41),
  ne: simd(0x42),
  lt: simd(0x43),
  le: simd(0x45),
  nearest: simd(0x6a),
  shl: simd(0xab),
  shrU: simd(0xad),
  abs: simd(0xe0),
  neg: simd(0xe1),
  sqrt: simd(0xe3),
  add: simd(0xe4),
  sub: simd(0xe5),
  mul: simd(0xe6),
  div: simd(0xe7),
  pmin: simd(0xea),
  pmax: simd(0xeb),
  loadScalar: 0x2a,
  convertI32: 0xb2,
  truncateToI32: 0xfc00,
};

export const SHAPES = { float64: F64X2, float32: F32X4 };

/** The size of a register, and so of one entry of the work array. */
export const REGISTER_BYTES = 16;
