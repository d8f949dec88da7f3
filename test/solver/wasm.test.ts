import { describe } from 'vitest';
import { itPassesTheSuite } from './suite.js';

describe('the wasm engine', () => itPassesTheSuite('wasm'));
