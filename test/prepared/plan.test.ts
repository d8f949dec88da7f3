import { expect, it } from 'vitest';
import { solve } from '../../src/arrays.js';
import { wasm } from '../../src/engines/wasm/runner.js';
import { carry, planPrepared, refresh, type Plan } from '../../src/prepared/plan.js';

function step(plan: Plan, values: Record<string, number[]>) {
  for (const { name, stream } of plan.inputs) stream.data.set(values[name]);
  refresh(plan);
  wasm.run(plan.job, {});
  carry(plan);
  return [...plan.solution.x];
}

const closeTo = (x: number[]) => x.map((value) => expect.closeTo(value, 7));

it("gives one instance's varying fields a stride, and its fixed matrices the uniform region", () => {
  const problem = {
    objective: {
      a: [
        [2, 0],
        [0, 2],
      ],
      b: [0, 0],
    },
    inequality: { a: [[1, 1]], b: [1] },
  };
  const plan = planPrepared(problem, ['objective.b'], {});
  expect(plan.job.inputs['objective.b']).toBe(plan.inputs[0].stream);
  expect(plan.inputs[0].stream.stride).toBe(2);
  expect(plan.job.uniform).toBeDefined();
  expect(plan.carried.map(({ input }) => input)).toEqual([
    'start.x',
    'start.status',
    'start.inequality',
    'start.workingSet',
  ]);
  expect(step(plan, { 'objective.b': [-4, -2] })).toEqual(closeTo([1, 0]));
});

it.each(['dual', 'interior'] as const)('takes no varying zero for structure, with the %s method', (method) => {
  const make = (diagonal: number[], row: number[], upper: number) => ({
    objective: { diagonal, b: [-4, -2] },
    inequality: [
      { a: [[1, 0]], b: [3] },
      { a: [row], b: [1] },
    ],
    bounds: { upper },
  });
  const vary = ['objective.diagonal', 'inequality[1].a', 'bounds.upper'];
  const plan = planPrepared(make([0, 1], [0, 0], Infinity), vary, { method, convexify: 0.1 });
  expect(plan.inputs.map(({ stream }) => [...stream.data])).toEqual([[0, 1], [0, 0], [Infinity]]);
  const x = step(plan, { [vary[0]]: [-0.01, 2], [vary[1]]: [0, 2], [vary[2]]: [2.5] });
  expect(x).toEqual(closeTo(solve(make([-0.01, 2], [0, 2], 2.5), { convexify: 0.1 }).at(0).x));
  expect(x).toEqual(closeTo([2.5, 0.5]));
});
