// What a GPU engine's binding must do, on jobs that take no time to build.

import { expect, test } from 'vitest';
import type { Binding, Repeated } from '../../src/engines/binding.js';
import * as k from '../../src/kernel/language.js';
import { uniformJob } from '../engines/workspaces.js';
import { smallJob } from '../kernel/small-job.js';
import { times } from '../support/random.js';

export function itBindsJobs(bind: (repeated: Repeated) => Binding) {
  test('fills the uniform region again when its source varies', async () => {
    // At this cost, even a software adapter specialises.
    const { job } = uniformJob(70, [1, 2, 3], 1e12, 'float32');
    const binding = bind({ job, varying: ['shared'], carried: [], unread: [], threads: 1 });
    for (const shared of [
      [1, 2, 3],
      [4, 5, 6],
    ]) {
      job.inputs.shared!.data.set(shared);
      await binding.runAsync({});
      expect([...job.outputs.sum!.data]).toEqual(times(70, (i) => shared.map((value) => i + value * value)).flat());
    }
    binding.dispose();
  });

  test('carries a port that the host never sees, until it is reloaded', async () => {
    const { job, answer } = smallJob({
      kernel: 'runningSum',
      precision: 'float32',
      vectors: { total: times(600, () => [0]), step: times(600, (i) => [i]) },
      body({ total, step }) {
        total.set(0, total.get(0).add(step.get(0)));
        k.copy(step, total);
      },
    });
    job.outputs.total = job.inputs.total;
    const binding = bind({
      job,
      varying: [],
      carried: [{ input: 'total', output: 'total' }],
      unread: ['total'],
      threads: 1,
    });
    for (let run = 0; run < 3; run++) await binding.runAsync({});
    expect([answer('step', 1), answer('step', 599), answer('total', 599)]).toEqual([[3], [3 * 599], [0]]);
    job.inputs.total!.data.fill(5);
    binding.reload('total');
    await binding.runAsync({});
    expect(answer('step', 599)).toEqual([604]);
    binding.dispose();
  });
}
