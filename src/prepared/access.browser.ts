import type { prepareSolver } from './prepare.js';

/** 'qpqc/prepared' fills it in. */
export const prepared: { prepareSolver?: typeof prepareSolver } = {};
