// The sizes of a solve and the layout of its work array, as the host works them out.
//
// Every function of a problem is a numbered row. Row 0 is the cost. Then come the quadratics, the inequalities, the
// equalities, the lower bounds and the upper bounds. The cost and the quadratics are "curved": they have a matrix.
// All rows before the bounds are "dense": they have a stored slope.

import type { Sizes } from '../../problem/layout.js';

/** Single numbers of each lane. Those that are masks hold 1 or 0. */
export const CELLS = [
  // Masks: what the preparation found.
  'costValid',
  'rowsValid',
  'centersValid',
  'costConvex',
  'rowsConvex',
  'costDefinite',
  'unitsChanged',
  'rescaled',
  // Masks: a `pending` lane has an attempt to make, which may ignore the caller's start and keep the caller's units.
  'pending',
  'startsCold',
  'keepsUnits',
  'keptUnits',
  'isWarm',
  // Masks: a lane is `running` while it iterates, and `parked` while its candidate waits to be judged.
  'running',
  'parked',
  // A `careful` lane has every candidate judged at once. A `damped` lane may have multipliers outside its slots.
  'careful',
  'damped',
  // The lanes that the routine being called is to work on.
  'chosen',
  'costConstant',
  'leastFloor',
  'rho',
  'stepLength',
  'ascent',
  'seated',
  'savedSeated',
  'leaving',
  'scalar',
  // The residuals of the candidate: without the proximal term, with it, of that term, and of the constraints alone.
  'residual',
  'innerResidual',
  'proximalPull',
  'violation',
  'status',
  'iterations',
  'lastIteration',
  'milestone',
  'bestResidual',
  'bestGap',
] as const;

/** What an NNQP slot holds besides its vector. */
export const SLOT_FIELDS = ['row', 'y', 'step', 'leastStep', 'goal', 'ridge'] as const;

export interface Shape extends Sizes {
  hasLower: boolean;
  hasUpper: boolean;
  /** How many of the first rows have a centre. */
  centred: number;
}

const triangle = (order: number): number => (order * (order + 1)) / 2;

/** The counts that the kernel knows by name. */
export function countsOf(shape: Shape): Record<CountName, number> {
  const { variables, quadratics, inequalities, equalities, centred } = shape;
  const curved = 1 + quadratics;
  const dense = curved + inequalities + equalities;
  const [lowers, uppers] = [shape.hasLower ? variables : 0, shape.hasUpper ? variables : 0];
  const rows = dense + lowers + uppers;
  const slots = Math.min(rows - 1, variables + 1);
  const passes = Math.min(3 * rows, 20 * slots) + 10;
  const packed = triangle(variables);
  return {
    variables,
    packed,
    quadratics,
    inequalities,
    equalities,
    curved,
    dense,
    lowers,
    uppers,
    rows,
    centred,
    slots,
    passes,
  };
}

export const COUNT_NAMES = [
  'variables',
  'packed',
  'quadratics',
  'inequalities',
  'equalities',
  'curved',
  'dense',
  'lowers',
  'uppers',
  'rows',
  'centred',
  'slots',
  'passes',
] as const;

export type CountName = (typeof COUNT_NAMES)[number];

/** The vectors of the work array, grouped by their length. */
const VECTORS = {
  variable: [
    'units',
    'floor',
    'rowPull',
    'rowWeight',
    'boundInertia',
    'x',
    'fromX',
    'anchor',
    'candidateX',
    'bestX',
    'root',
    'move',
    'shift',
    'gradient',
    'gradientRate',
    'reach',
    'scratchA',
    'scratchB',
    'scratchC',
    'scratchD',
    'scratchE',
    'scratchF',
  ],
  row: [
    'constants',
    'sizes',
    'isOn',
    'values',
    'goals',
    'y',
    'fromY',
    'step',
    'candidateY',
    'bestY',
    'savedStep',
    'certificate',
  ],
  dense: ['priceWeights', 'logSums', 'powerSums', 'termShares'],
  curved: ['bends', 'straightRates', 'widenings', 'bestValues'],
  slot: ['change', 'column', 'savedRows'],
  record: ['incoming'],
  slotTable: ['slots'],
  slotFactor: ['gram'],
  matrix: ['factor', 'savedFactor'],
  denseTable: ['slopes', 'linears', 'powers'],
  centerTable: ['centers'],
  matrixTable: ['matrices'],
  square: ['square'],
  equalityTable: ['remainders'],
} as const;

export type VectorName = (typeof VECTORS)[keyof typeof VECTORS][number];

export const VECTOR_NAMES: readonly VectorName[] = Object.values(VECTORS).flat();

export function vectorLengths(counts: Record<CountName, number>): Record<string, number> {
  const { variables: n, packed, rows, dense, curved, slots, centred, equalities } = counts;
  const record = n + SLOT_FIELDS.length;
  // Each table of slots has one to spare, for lanes that have nothing to write.
  const lengths: Record<keyof typeof VECTORS, number> = {
    variable: n,
    row: rows,
    dense,
    curved,
    slot: slots + 1,
    record,
    slotTable: (slots + 1) * record,
    slotFactor: triangle(slots + 1),
    matrix: packed,
    denseTable: dense * n,
    centerTable: centred * n,
    matrixTable: curved * packed,
    square: n * n,
    equalityTable: (equalities + 1) * (n + 3),
  };
  const groups = Object.keys(VECTORS) as (keyof typeof VECTORS)[];
  return Object.fromEntries(groups.flatMap((group) => VECTORS[group].map((name) => [name, lengths[group]])));
}

/** Roughly how many multiplications a solve of six iterations takes. */
export function costOf({ variables: n, curved, rows, dense, slots }: Record<CountName, number>): number {
  const iteration = n ** 3 / 6 + 1.5 * curved * n * n + slots * (n * n + dense * n) * 0.6 + 30 * rows + 200;
  return Math.round((curved * n ** 3) / 6 + 6 * iteration);
}
