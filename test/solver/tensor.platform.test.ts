import { describe } from 'vitest';
import { forbidLeaks } from '../engines/tensor/support.js';
import { hasBinding } from '../support/tensorflow.js';
import { itPassesTheSuite } from './suite.js';

describe.runIf(await hasBinding())("the tensor engine on TensorFlow's binding", () => {
  forbidLeaks();
  itPassesTheSuite('tensor');
});
