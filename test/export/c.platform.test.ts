// Exported C under real compilers.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { solve } from '../../src/arrays.js';
import { blueprintOf } from '../../src/export/blueprint.js';
import { qpqc } from '../cli/support.js';
import { lacks, temporaryFolders } from '../engines/native/tools.js';
import { CHAIN, KINDS, type Kind } from './kinds.js';
import { beside, expectAgreement, exportInto, LANES, run, runHarness, STRICT, trial } from './support.js';

const newFolder = temporaryFolders();
const SANITIZED = ['-fsanitize=address,undefined,float-cast-overflow', '-fno-sanitize-recover=all'];

async function harnessOf(kind: Kind, compiler: string, flags: string[]) {
  const folder = await exportInto(newFolder(), kind);
  await run(folder, compiler, ...STRICT, ...flags, '-I.', 'solver.c', beside('harness.c'), '-lm', '-o', 'harness');
  return join(folder, 'harness');
}

describe.skipIf(lacks('gcc', 'clang'))('exported C builds without a warning, and agrees with wasm', () => {
  it.for<[keyof typeof KINDS, string, keyof typeof LANES, string[]]>([
    ['dense, all varying', 'gcc', 'widest', ['-O2']],
    ['fixed matrices', 'gcc', 'widest', SANITIZED],
    ['fixed matrices', 'clang', 'scalar', ['-pedantic']],
    ['soft rows in lists of parts', 'gcc', 'scalar', SANITIZED],
    ['sparse and diagonal, multiplied out', 'gcc', 'avx2', []],
    ['cones and factors', 'gcc', 'baseline', SANITIZED],
    ['float32', 'clang', 'widest', []],
    ['float32 cones', 'gcc', 'scalar', ['-pedantic']],
    ['smoothed', 'clang', 'baseline', []],
    ['with smoothed gradients', 'clang', 'scalar', []],
    ['nearly convex', 'clang', 'avx2', ['-O2']],
  ])('%s, by %s with %s lanes', async ([name, compiler, lanes, flags]) => {
    expectAgreement([await harnessOf(KINDS[name], compiler, [...LANES[lanes], ...flags])], trial(KINDS[name]));
  });

  it.skipIf(lacks('aarch64-linux-gnu-gcc', 'qemu-aarch64'))('with NEON, under QEMU', async () => {
    const harness = await harnessOf(KINDS.float32, 'aarch64-linux-gnu-gcc', ['-static']);
    expectAgreement(['qemu-aarch64', harness], trial(KINDS.float32));
  });

  it('hands the interior method just the instances that the dual one leaves', async () => {
    const { problem, options } = CHAIN;
    const { fields, outputs } = blueprintOf(problem, options);
    const ratios = [30, 2, 1000, 30, 3, 2, 2, 2, 2, 2, 30];
    const matrices = ratios.map((ratio) => [...problem.inequality.a.data].map((entry) => (entry > 0 ? ratio : entry)));
    const a = { data: matrices.flat(), shape: [ratios.length, 7, 8] };
    const [alone, both] = (['dual', 'default'] as const).map((method) =>
      solve({ ...problem, inequality: { ...problem.inequality, a } }, { method, engine: 'wasm' }),
    );
    expect([alone.at(0).status, both.at(0).status, both.at(2).status]).toEqual([
      'iteration-limit',
      'solved',
      'iteration-limit',
    ]);
    const instances = matrices.map((matrix) => ({
      values: { 'inequality.a': matrix, 'bounds.lower': [...problem.bounds.lower.data] },
      slopes: {},
    }));
    const harness = await harnessOf(CHAIN, 'gcc', [...LANES.baseline, '-fsanitize=address', '-DSOLVER_NO_GRADIENTS']);
    const { cold, single } = runHarness([harness], { fields, outputs, instances, bytes: 8 });
    expect(cold.map(({ status }) => status[0])).toEqual([...both.status.data]);
    expect(single).toEqual(cold);
    for (const i of [0, 1, 3, 10]) cold[i].x.forEach((entry, j) => expect(entry / ratios[i] ** j).toBeCloseTo(1, 6));
  });

  it('refuses to be built with fast-math', async () => {
    const folder = await exportInto(newFolder(), KINDS['nearly convex']);
    await expect(run(folder, 'gcc', '-ffast-math', '-E', 'solver.c')).rejects.toThrow('need IEEE arithmetic');
  });
});

it.skipIf(lacks('arm-none-eabi-gcc'))('builds for a Cortex-M, with no variable and no library but libm', async () => {
  const { problem, options } = KINDS['nearly convex'];
  const folder = await exportInto(newFolder(), { problem, options: { ...options, precision: 'float32' } });
  const processor = ['-mcpu=cortex-m4', '-mthumb', '-mfpu=fpv4-sp-d16', '-mfloat-abi=hard'];
  await run(folder, 'arm-none-eabi-gcc', ...STRICT, '-Wdouble-promotion', '-Os', ...processor, '-c', 'solver.c');
  const symbols = [...(await run(folder, 'arm-none-eabi-nm', 'solver.o')).matchAll(/(\w) (\S+)$/gm)];
  const ofKinds = (kinds: string) => symbols.filter(([, kind]) => kinds.includes(kind)).map(([, , name]) => name);
  expect(ofKinds('bBdDC')).toEqual([]);
  // A compiler may turn any loop into one of the first three.
  expect(['memcpy', 'memmove', 'memset', 'sqrtf', 'rintf', 'fabsf', 'fmaf']).toEqual(
    expect.arrayContaining(ofKinds('U')),
  );
  expect(ofKinds('TR').sort()).toEqual(
    ['defaults', 'gradients', 'gradients_arrays', 'solve', 'solve_arrays', 'status_name', 'workspace_bytes'].map(
      (name) => `solver_${name}`,
    ),
  );
});

describe.skipIf(lacks('cmake', 'g++', 'clang++'))('what the command writes', () => {
  const LP = 'Maximize\n 3 x + 2 y\nSubject To\n c: x + y <= 4\n d: x + 3 y <= 6\nBounds\n x <= 3\nEnd\n';
  const exportTo = (folder: string, name: string, text: string) => {
    const flags = ['--vary', 'inequality.b', '--method', 'dual', '--name', name, '--output', folder, '--quiet'];
    expect(qpqc(['export', '-', ...flags], text)).toEqual({ status: 0, stdout: '', stderr: '' });
  };

  it("is built by CMake, and its example shows the file's own answer", async () => {
    const folder = newFolder();
    exportTo(folder, 'plan', LP);
    await run(folder, 'cmake', '-B', 'build', '-DCMAKE_BUILD_TYPE=Debug');
    await run(folder, 'cmake', '--build', 'build');
    const [status, objective, x] = (await run(folder, 'build/example')).split('\n').map((line) => line.split(' '));
    expect(status).toEqual(['status:', 'solved']);
    expect([objective[1], ...x.slice(1)].map(Number)).toEqual([11, 3, 1].map((value) => expect.closeTo(value, 8)));
  });

  it('is included from C++, beside a solver of another name, and takes settings', async () => {
    const folder = newFolder();
    exportTo(folder, 'plan', LP);
    exportTo(folder, 'Line2', '{"objective":{"a":[[1]],"b":[-5]},"inequality":{"a":[[1]],"b":[2]}}');
    const program = `#include <cmath>
      #include <cstring>
      #include <memory>
      #include "plan.h"
      #include "Line2.h"
      int main() {
        auto work = std::make_unique<plan_workspace>();
        plan_values limits = plan_defaults;
        plan_result result;
        limits.inequality_b[0] = -1;
        if (plan_solve(1, &limits, nullptr, &result, nullptr, work.get()) != PLAN_INFEASIBLE) return 1;
        if (std::strcmp(plan_status_name(result.status), "infeasible") != 0) return 2;
        plan_settings hasty = {0, 1, 0}, senseless = {NAN, -4, 0};
        plan_solve(1, nullptr, &result, &result, &hasty, work.get());
        if (result.iterations != 1 || result.status == PLAN_SOLVED) return 3;
        if (plan_solve(1, nullptr, &result, &result, &senseless, work.get()) != PLAN_SOLVED) return 4;
        static Line2_workspace other;
        Line2_result line;
        return Line2_solve(1, &Line2_defaults, nullptr, &line, nullptr, &other) != LINE2_SOLVED || line.x[0] != 2;
      }`;
    writeFileSync(join(folder, 'main.cpp'), program);
    await run(folder, 'gcc', ...STRICT, '-DPLAN_NO_GRADIENTS', '-DLINE2_NO_GRADIENTS', '-c', 'plan.c', 'Line2.c');
    for (const compiler of ['g++', 'clang++']) {
      await run(folder, compiler, '-std=c++14', '-pedantic', ...STRICT.slice(1), 'main.cpp', 'plan.o', 'Line2.o');
      expect(await run(folder, './a.out')).toBe('');
    }
  });
});
