import { describe } from 'vitest';
import { lacks } from '../engines/native/tools.js';
import { itPassesTheSuite } from './suite.js';

describe.skipIf(lacks('cc'))('the native engine', () => itPassesTheSuite('native'));
