// Others reach the prepared solver through this, so that a browser need not load it.

import { prepareSolver } from './prepare.js';

export const prepared: { prepareSolver?: typeof prepareSolver } = { prepareSolver };
