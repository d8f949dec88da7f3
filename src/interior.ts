// Importing 'qpqc/interior' gives a browser's 'qpqc/arrays' the interior method and its gradients. Node always has them.

import { conicAdjoint } from './gradients/conic/access.js';
import * as adjoints from './gradients/conic/job.js';
import { interior } from './methods/interior/access.js';
import * as parts from './methods/interior/parts.js';

interior.parts = parts;
conicAdjoint.parts = adjoints;
