// Others reach the conic adjoint through this, so that a browser need not load it.

import type { Access } from '../../methods/interior/loaded.js';
import * as parts from './job.js';

export const conicAdjoint: Access<typeof parts> = { parts };
