// Others reach the sum by kernels through this, so that a browser need not load it.

import { BatchSum } from './batch-sum.js';

export const sums: { KernelSum?: typeof BatchSum } = { KernelSum: BatchSum };
