import type { findJacobian } from './find.js';

/** 'qpqc/gradients' fills it in. */
export const jacobians: { findJacobian?: typeof findJacobian } = {};
