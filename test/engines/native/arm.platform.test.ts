// The NEON code, cross-compiled and run under qemu. koffi takes no part: a small main() stands in for it.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Call } from '../../../src/engines/native/call.js';
import { COMPILER_FLAGS } from '../../../src/engines/native/compiler.js';
import { NativeEngine } from '../../../src/engines/native/runner.js';
import { librarySource } from '../../../src/engines/native/source.js';
import { INSTRUCTION_SETS } from '../../../src/kernel/c-style/instruction-sets.js';
import type { Job } from '../../../src/kernel/job.js';
import { checkedJob, lacks, recipeJob, temporaryFolders } from './tools.js';

const folder = temporaryFolders();

/** Where main() maps an image of all the arrays. */
const BASE = 2 ** 29;

function runOnArm(job: Job) {
  const instructions = INSTRUCTION_SETS.neon;
  const program = job.build({ specialised: true, unroll: 8 });
  const parts: { bytes: Buffer; at: number }[] = [];
  let length = 0;
  const call = new Call(program, instructions, ({ buffer, byteOffset, byteLength }) => {
    parts.push({ bytes: Buffer.from(buffer, byteOffset, byteLength), at: length });
    length += 8 * Math.ceil(byteLength / 8);
    return BigInt(BASE + parts.at(-1)!.at);
  });
  call.useWork(new Float64Array(2 * job.workSize + 16));
  call.load(job, 2);
  const main = `
    #include <stdio.h>
    #include <sys/mman.h>
    int main(void) {
      void *image = mmap((void *)${BASE}, ${length}, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
      fread(image, 1, ${length}, stdin);
      qpqc_run(image);
      qpqc_dismiss(image);
      fwrite(image, 1, ${length}, stdout);
    }`;
  const executable = join(folder(), 'kernel');
  const input = librarySource(program, instructions) + main;
  const flags = [...COMPILER_FLAGS, '-static', '-o', executable, '-x', 'c', '-'];
  execFileSync('aarch64-linux-gnu-gcc', flags, { input, stdio: 'pipe' });
  const image = Buffer.alloc(length);
  for (const { bytes, at } of parts) bytes.copy(image, at);
  const output = execFileSync('qemu-aarch64', [executable], { input: image, maxBuffer: 2 ** 26 });
  for (const { bytes, at } of parts) output.copy(bytes, 0, at);
  call.unload(job);
}

describe.skipIf(lacks('cc', 'aarch64-linux-gnu-gcc', 'qemu-aarch64'))('NEON code', () => {
  test.for(['float64', 'float32'] as const)('matches the interpreter in %s', (precision) => {
    const { job, check } = checkedJob(12, { precision, count: 37, steps: 150 });
    runOnArm(job);
    check();
  });

  test.for(['float64', 'float32'] as const)("solves to this processor's bits in %s", (precision) => {
    const [here, there] = [0, 1].map(() => recipeJob('3x5', 1001, precision));
    new NativeEngine({ ...process.env, QPQC_CACHE: folder() }).run(here.job, {});
    there.outputs.status.fill(-1);
    runOnArm(there.job);
    expect(there.outputs.status.filter((status) => status === 0).length).toBe(1001);
    expect(there.outputs).toEqual(here.outputs);
  });
});
