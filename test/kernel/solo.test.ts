import { describe, expect, test } from 'vitest';
import { wasm } from '../../src/engines/wasm/runner.js';
import { interpret } from '../../src/kernel/interpreter.js';
import { randomLoops } from './random-loops.js';
import { outputsOf, randomJob } from './random-program.js';

describe.each(['float64', 'float32'] as const)('a solo program in %s', (precision) => {
  test('gives what its loops give one pass at a time, at any width and on wasm', () => {
    let spread = 0;
    for (let seed = 0; seed < 10; seed++) {
      const expected = randomLoops(seed, precision);
      interpret(expected, { specialised: true });
      for (const soloBytes of [16, 32]) {
        const actual = randomLoops(seed, precision);
        const observer = { statement: (one) => (spread += Number(one.kind === 'store' && one.step > 0)) };
        interpret(actual, { specialised: true, soloBytes, observer });
        expect(outputsOf(actual), `seed ${seed}`).toEqual(outputsOf(expected));
      }
      const printed = randomLoops(seed, precision);
      wasm.run(printed, {});
      expect(outputsOf(printed), `seed ${seed}`).toEqual(outputsOf(expected));
    }
    expect(spread).toBeGreaterThan(100);
  });

  test('gives the bits of an ordinary one, whatever its statements', () => {
    for (let seed = 0; seed < 20; seed++) {
      const options = { precision, count: 1, length: 2 + seed, cost: 1e10 };
      const [expected, actual] = [randomJob(seed, options), randomJob(seed, { ...options, solo: true })];
      interpret(expected);
      wasm.run(actual, {});
      expect(outputsOf(actual), `seed ${seed}`).toEqual(outputsOf(expected));
    }
  });
});
