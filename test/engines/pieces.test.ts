import { expect, test } from 'vitest';
import { CACHED_NUMBERS } from '../../src/engines/pieces.js';
import { wasm } from '../../src/engines/wasm/runner.js';
import { outputsOf, randomJob } from '../kernel/random-program.js';

test('scratch is bounded, other outputs land in place, and the whole batch decides the kernel', () => {
  const [job, whole] = [0, 1].map(() => randomJob(12, { count: 12_001, steps: 9, cost: 4000 }));
  const { data, ...state } = job.outputs.state!;
  const builds: boolean[] = [];
  const lengths: number[] = [];
  wasm.runInPieces(
    {
      ...job,
      outputs: { ...job.outputs, state: { ...state, data: new Float64Array(0) } },
      build: (tuning) => (builds.push(tuning.specialised), job.build(tuning)),
    },
    {
      scratch: ['state'],
      take(rows, first) {
        lengths.push(rows.state.length);
        data.set(rows.state, first * state.stride);
      },
    },
    { threads: 1 },
  );
  wasm.run(whole, { threads: 1 });
  expect(JSON.stringify(outputsOf(job)) === JSON.stringify(outputsOf(whole))).toBe(true);
  expect([builds, lengths.length > 2, Math.max(...lengths) < 1.01 * CACHED_NUMBERS]).toEqual([[true], true, true]);
});

test('without scratch the batch is one piece, and an empty one has none', () => {
  for (const count of [0, 5]) {
    const pieces: number[][] = [];
    wasm.runInPieces(randomJob(1, { count }), { scratch: [], take: (_, ...piece) => pieces.push(piece) }, {});
    expect(pieces).toEqual(count > 0 ? [[0, count]] : []);
  }
});
