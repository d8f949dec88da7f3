import { describe, expect, test } from 'vitest';
import { findCompiler } from '../../../src/engines/native/compiler.js';
import { LARGE_BATCH } from '../../../src/engines/native/figures.js';
import { featuresKnownTo, supportedInstructionSets } from '../../../src/engines/native/processor.js';
import { NativeEngine } from '../../../src/engines/native/runner.js';
import { interpret } from '../../../src/kernel/interpreter.js';
import { randomLoops } from '../../kernel/random-loops.js';
import { outputsOf } from '../../kernel/random-program.js';
import { checkedJob, lacks, temporaryFolders } from './tools.js';

const folder = temporaryFolders();
const instructionSets = lacks('cc') ? [] : supportedInstructionSets(findCompiler(process.env));

for (const CC of ['cc', 'clang']) {
  describe.skipIf(lacks('cc', CC))(`random programs built by ${CC}`, () => {
    for (const [k, QPQC_SIMD] of instructionSets.entries()) {
      test.for(['float64', 'float32'] as const)(`match the interpreter on ${QPQC_SIMD} in %s`, (precision) => {
        const engine = new NativeEngine({ ...process.env, CC, QPQC_SIMD, QPQC_CACHE: folder() });
        // 13 numbers a row fill a tile and leave a rest. The last count gets the specialised kernel.
        for (const count of [0, 1, 3, 16, 37, LARGE_BATCH + 5]) {
          const { job, check } = checkedJob(12 + 13 * k, { precision, count, steps: 150 });
          engine.run(job, {});
          check();
        }
        // Long enough for the widest run of sums in a `combine`.
        const { job, check } = checkedJob(53, { precision, length: 131, count: 21, steps: 300 });
        expect(JSON.stringify(job.build({ specialised: false, unroll: 8 }))).toContain('"combine"');
        engine.run(job, {});
        check();

        const [solo, expected] = [randomLoops(k, precision), randomLoops(k, precision)];
        interpret(expected, { specialised: true });
        engine.compile(solo).run(solo, {});
        expect(outputsOf(solo)).toEqual(outputsOf(expected));
      });
    }
  });
}

test.skipIf(lacks('cc') || process.arch !== 'x64')('the compiler and the system list the same features', () => {
  const features = featuresKnownTo(findCompiler(process.env));
  expect(features.includes('avx2')).toBe(instructionSets.includes('avx2'));
  expect(features.includes('avx512vl')).toBe(instructionSets.includes('avx512'));
});
