// Importing 'qpqc/gradients' gives a browser's 'qpqc/arrays' its `jacobian`, and the kernel that sums the gradients of
// shared fields. Node always has them.

import { BatchSum } from './gradients/batch-sum.js';
import { jacobians } from './gradients/jacobian/access.js';
import { findJacobian } from './gradients/jacobian/find.js';
import { sums } from './gradients/sum-access.js';

jacobians.findJacobian = findJacobian;
sums.KernelSum = BatchSum;
