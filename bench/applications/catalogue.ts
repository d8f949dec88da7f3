// The workloads of the main table. A number in a name counts variables; 8x4 is 8 variables with 4 ellipsoids.

import { paperRecipe, parseShape, portfolio, safetyFilter, type DenseProblem } from '../workloads.js';
import type { Batch } from './batch.js';
import { boxed, simplex } from './boxes.js';
import { condensedControl, controlLoop, softControl } from './condensed-control.js';
import { factorPortfolio, robustPortfolio, tradingFees } from './portfolios.js';
import { barrierFilter, contactForces, filterLoop, softFilter } from './robots.js';
import { sparseControl } from './sparse-control.js';

export const KINDS = {
  batch: 'Batches',
  soft: 'Soft rows',
  interior: 'Cones and sparse matrices',
  single: 'One problem a call',
} as const;

export interface Application {
  name: string;
  /** `single` is a control loop: each instance is a call of its own, which starts from the last answer. */
  kind: keyof typeof KINDS;
  make(): Batch;
}

const ofKind = (kind: Application['kind'], makers: Record<string, () => Batch | DenseProblem>): Application[] =>
  Object.entries(makers).map(([name, make]) => ({ name, kind, make: make as () => Batch }));

export const APPLICATIONS: Application[] = [
  ...ofKind('batch', {
    'recipe 3x5': () => paperRecipe(parseShape('3x5'), 8192),
    'recipe 8x4': () => paperRecipe(parseShape('8x4'), 4096),
    'recipe 16x8': () => paperRecipe(parseShape('16x8'), 1024),
    'recipe 32x16': () => paperRecipe(parseShape('32x16'), 256),
    'safety filter': () => safetyFilter(4096),
    'barrier filter': () => barrierFilter(8192),
    'portfolio 20': () => portfolio(1024),
    'portfolio 50': () => portfolio(256, 1, 50),
    'portfolio 100': () => portfolio(256, 1, 100),
    'box 32, own cost': () => boxed(32, 1024, 'own'),
    'box 32, shared cost': () => boxed(32, 1024, 'shared'),
    'simplex 32': () => simplex(32, 1024),
    'control 30': () => condensedControl(10, 512),
    'control 60': () => condensedControl(20, 256),
  }),
  ...ofKind('soft', {
    'soft control 30': () => softControl(10, 512),
    'soft filter': () => softFilter(4096),
    'trading fees 20': () => tradingFees(1024),
  }),
  ...ofKind('interior', {
    'friction cones': () => contactForces(1024),
    'robust portfolio 20': () => robustPortfolio(256),
    'sparse control 300': () => sparseControl(25, 256),
    'factor portfolio 200': () => factorPortfolio(256),
  }),
  ...ofKind('single', {
    'safety filter loop': () => filterLoop(safetyFilter(80)),
    'barrier filter loop': () => filterLoop(barrierFilter(80)),
    'control 30 loop': () => controlLoop(10, 20),
    'control 60 loop': () => controlLoop(20, 10),
  }),
];
