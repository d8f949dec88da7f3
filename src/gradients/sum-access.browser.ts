import type { BatchSum } from './batch-sum.js';

/** 'qpqc/gradients' fills it in. */
export const sums: { KernelSum?: typeof BatchSum } = {};
