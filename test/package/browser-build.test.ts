// The browser build renames properties, which nothing outside it may notice.

import { test } from 'vitest';
import { expectBuildsToAgree } from './builds.js';

test('it gives the bits, keys, messages and kernels of the Node build', () => expectBuildsToAgree('wasm'));
