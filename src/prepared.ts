// Importing 'qpqc/prepared' gives a browser's 'qpqc/arrays' its `prepare`. Node always has it.

import { prepared } from './prepared/access.js';
import { prepareSolver } from './prepared/prepare.js';

prepared.prepareSolver = prepareSolver;
