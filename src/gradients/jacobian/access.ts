// Others reach the Jacobian through this, so that a browser need not load it.

import { findJacobian } from './find.js';

export const jacobians: { findJacobian?: typeof findJacobian } = { findJacobian };
