// Builds exported solvers, and compares them with the library on the wasm engine.

import { execFile, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { exportSolver, gradients, solve, STATUSES } from '../../src/arrays.js';
import { blueprintOf, type Member } from '../../src/export/blueprint.js';
import { withoutPosition } from '../../src/problem/map-fields.js';
import { seeded, times } from '../support/random.js';
import { mapNumbers, numbersByLabel } from '../support/structured.js';
import type { Kind } from './kinds.js';

export const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));

/** Options that make the compiler use each kind of lanes, as far as this processor has it. */
export const LANES = {
  widest: ['-march=native'],
  avx2: process.arch === 'x64' ? ['-march=native', '-mno-avx512f'] : [],
  baseline: [],
  scalar: ['-DSOLVER_SCALAR'],
};

export const STRICT = ['-std=c99', '-Wall', '-Wextra', '-Werror'];

/** A Python that has PyTorch. */
export const PYTORCH = process.env.QPQC_TEST_PYTORCH ?? 'python3';

/** Rejects if the program fails, and gives what it printed. */
export const run = async (folder: string, program: string, ...args: string[]) =>
  (await promisify(execFile)(program, args, { cwd: folder, maxBuffer: 2 ** 26 })).stdout;

export async function exportInto(folder: string, { problem, options }: Kind) {
  const files = await exportSolver(problem, options);
  for (const name in files) writeFileSync(join(folder, name), files[name]);
  return folder;
}

type Numbers = Record<string, number[]>;

const labelsOf = (problem, name: string) =>
  Object.keys(numbersByLabel(problem)).filter((label) => label === name || withoutPosition(label) === name);

const fieldIn = (problem, name: string): number[] =>
  labelsOf(problem, name).flatMap((label) => [...numbersByLabel(problem)[label].data]);

const outputIn = (result, name: string): number[] => [
  ...name.split('.').reduce((inner, key) => inner[key], result).data,
];

const NO_GRADIENT = ['status', 'iterations', 'residual'];

/**
 * Instances near the kind's own, with a loss on every output, and what the library makes of each. One is invalid, and
 * their number leaves a part of a group.
 */
export function trial({ problem, options }: Kind, count = 19) {
  const { vary, ...solveOptions } = options;
  const { fields, outputs } = blueprintOf(problem, options);
  const random = seeded(5);
  const varying = vary.flatMap((name) => labelsOf(problem, name));
  const instances = times(count, (i) => {
    const own = mapNumbers(problem, ({ data, shape }, label) => ({
      data: data.map((entry) => entry * (varying.includes(label) ? 1 + 0.01 * random.normal() : 1)),
      shape,
    }));
    if (i === 3) numbersByLabel(own)[varying[0]].data[0] = NaN;
    const result = solve(own, { ...solveOptions, engine: 'wasm' });
    const [slopes, nested] = [{} as Numbers, {}];
    const known = outputs.filter(({ isState }) => !isState);
    for (const { name, size, shape } of known.filter(({ name }) => !NO_GRADIENT.includes(name))) {
      const [key, kind] = name.split('.');
      const slope = { data: (slopes[name] = random.vector(size)), shape };
      nested[key] = kind ? { ...nested[key], [kind]: slope } : slope;
    }
    const found = gradients(own, result, nested, { engine: 'wasm' });
    return {
      values: Object.fromEntries(vary.map((name) => [name, fieldIn(own, name)])),
      slopes,
      result: Object.fromEntries(known.map(({ name }) => [name, outputIn(result, name)])),
      gradients: Object.fromEntries(vary.map((name) => [name, fieldIn(found, name)])),
    };
  });
  const statuses = instances.map(({ result }) => STATUSES[result.status[0]]);
  expect(statuses).toEqual(times(count, (i) => (i === 3 ? 'invalid' : 'solved')));
  return { fields, outputs, instances, bytes: options.precision === 'float32' ? 4 : 8 };
}

export type Trial = ReturnType<typeof trial>;

type Given = Omit<Trial, 'instances'> & { instances: { values: Numbers; slopes: Numbers }[] };

/** Runs a build of harness.c. */
export function runHarness([program, ...args]: string[], { fields, outputs, instances, bytes }: Given) {
  const Reals = bytes === 4 ? Float32Array : Float64Array;
  const packed = (members: Member[], numbers: Numbers) =>
    members.map(({ name, size, isWhole }) =>
      (isWhole ? Int32Array : Reals).from(numbers[name] ?? times(size, () => 0)),
    );
  const arrays = [
    Int32Array.of(instances.length),
    ...instances.flatMap(({ values }) => packed(fields, values)),
    ...instances.flatMap(({ slopes }) => packed(outputs, slopes)),
  ];
  const input = Buffer.concat(arrays.map(({ buffer }) => new Uint8Array(buffer)));
  const { status, stdout, stderr } = spawnSync(program, args, { input, maxBuffer: 2 ** 26, timeout: 60_000 });
  expect([status, String(stderr)]).toEqual([0, '']);
  let at = 0;
  const next = (isWhole?: boolean) => {
    const value = isWhole ? stdout.readInt32LE(at) : bytes === 4 ? stdout.readFloatLE(at) : stdout.readDoubleLE(at);
    at += isWhole ? 4 : bytes;
    return value;
  };
  const [cold, warm, moved, single, found] = [outputs, outputs, outputs, outputs, fields].map((members) =>
    instances.map((): Numbers =>
      Object.fromEntries(members.map(({ name, size, isWhole }) => [name, times(size, () => next(isWhole))])),
    ),
  );
  expect(at).toBe(stdout.length);
  return { cold, warm, moved, single, gradients: found };
}

export function expectNear(found: Numbers, wanted: Numbers, tolerance: number, place: string) {
  for (const name of Object.keys(wanted).filter((key) => key !== 'iterations' && key !== 'residual')) {
    const scale = Math.max(1, ...wanted[name].map(Math.abs));
    const error = Math.max(...wanted[name].map((value, k) => Math.abs(found[name][k] - value)));
    expect(error / scale, `${place}: ${name}`).toBeLessThan(name === 'status' ? Number.MIN_VALUE : tolerance);
  }
}

export function expectAgreement(command: string[], tried: Trial) {
  const { cold, warm, moved, single, gradients: found } = runHarness(command, tried);
  const [inAnswers, inGradients] = tried.bytes === 4 ? [1e-3, 5e-3] : [1e-7, 1e-6];
  tried.instances.forEach(({ result, gradients: wanted }, i) => {
    expectNear(cold[i], result, inAnswers, `instance ${i}`);
    expectNear(warm[i], result, inAnswers, `instance ${i}, warm`);
    expectNear(moved[i], result, inAnswers, `instance ${i}, from its neighbour`);
    expectNear(found[i], wanted, inGradients, `instance ${i}, gradient`);
  });
  // How much of a method's own state is written depends on the neighbours.
  const answers = (results: Numbers[]) => results.map((result) => ({ ...result, workingSet: undefined }));
  expect(answers(single)).toEqual(answers(cold));
  expect(Math.max(...warm.map(({ iterations }) => iterations[0]))).toBeLessThanOrEqual(1);
}
