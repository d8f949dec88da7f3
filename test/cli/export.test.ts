// The command's files and folders. test/export builds what it writes.

import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { exportSolver } from '../../src/arrays.js';
import { temporaryFolders } from '../engines/native/tools.js';
import { CLI, qpqc } from './support.js';

const newFolder = temporaryFolders();
const problem = { objective: { a: [[2]], b: [-4] }, bounds: { upper: [1] } };
const exportInto = (folder: string, flags: string[], text = JSON.stringify(problem)) =>
  qpqc(['export', '-', '--method', 'dual', '--output', folder, ...flags], text);
const contentsOf = (folder: string) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));

describe('qpqc export', () => {
  it("writes the library's files, and leaves the folder's others alone", async () => {
    const folder = newFolder();
    writeFileSync(join(folder, 'notes.txt'), 'mine');
    writeFileSync(join(folder, 'box.c'), 'old');
    const flags = ['--vary', 'objective.b, bounds.upper', '--name', 'box', '--precision', 'float32'];
    expect(exportInto(folder, flags)).toEqual({
      status: 0,
      stdout: `wrote box.h, box.c, example.c, CMakeLists.txt, box.py into ${folder}\n`,
      stderr: '',
    });
    const options = {
      vary: ['objective.b', 'bounds.upper'],
      name: 'box',
      precision: 'float32',
      method: 'dual',
    } as const;
    expect(contentsOf(folder)).toEqual({ 'notes.txt': 'mine', ...(await exportSolver(problem, options)) });
  });

  it("lets no text of a file's reach the source, and says if it maximises", () => {
    const folder = join(newFolder(), 'new', 'folder');
    const text = '\\ zzcomment\nMaximize\n zzgain: zzx\nSubject To\n zzrow: zzx <= 4\nEnd\n';
    const { status, stderr } = exportInto(folder, ['--vary', 'objective.b'], text);
    expect([status, stderr]).toEqual([0, expect.stringContaining('warning: The file maximises')]);
    expect(Object.values(contentsOf(folder)).join()).not.toContain('zz');
    expect(contentsOf(folder)['solver.h']).toContain('The file maximises');
  });

  it('reads the whole of an .npz file', () => {
    const [fromNumpy, fromJson] = [newFolder(), newFolder()];
    const text = '{"P":[[1,0],[0,1]],"q":[-2,-2],"G":[1,1],"h":1,"ub":[0.25,null]}';
    const flags = ['--vary', 'objective.b', '--method', 'dual', '--output'];
    expect(qpqc(['export', 'test/fixtures/formats/numpy-qpsolvers.npz', ...flags, fromNumpy]).status).toBe(0);
    expect(qpqc(['export', '-', ...flags, fromJson], text).status).toBe(0);
    expect(contentsOf(fromNumpy)).toEqual(contentsOf(fromJson));
  });

  it.each([
    [['--vary', 'objective.b', '--name', 'a;b'], undefined, /^qpqc: --name: expected a C identifier/],
    [['--vary', 'inequality.b'], undefined, /^qpqc: --vary: expected fields that the problem has: objective.b, /],
    [['--vary', 'objective.b', '--output', ''], undefined, /^qpqc: --output: expected a folder/],
    [[], undefined, /required option '--vary <fields>'/],
    [['--vary', 'objective.b'], JSON.stringify([problem]), /^qpqc: standard input: expected one problem to export/],
  ])('refuses %j in one line, and makes no folder', (flags, text, message) => {
    const folder = join(newFolder(), 'new');
    const { status, stderr } = exportInto(folder, flags, text);
    expect([status, stderr.split('\n').length, existsSync(folder)]).toEqual([2, 2, false]);
    expect(stderr).toMatch(message);
  });

  it("replaces a CMakeLists.txt of its own, but not another project's", () => {
    const [folder, flags] = [newFolder(), ['--vary', 'objective.b']];
    expect(exportInto(folder, flags).status).toBe(0);
    expect(exportInto(folder, [...flags, '--name', 'next']).status).toBe(0);
    writeFileSync(join(folder, 'CMakeLists.txt'), 'project(robot CXX)\n');
    const before = contentsOf(folder);
    expect(exportInto(folder, flags).stderr).toContain("its CMakeLists.txt is another project's");
    expect(contentsOf(folder)).toEqual(before);
  });

  it('writes no file unless it can write all, and never replaces its input', () => {
    const folder = newFolder();
    mkdirSync(join(folder, 'solver.py'));
    expect(exportInto(folder, ['--vary', 'objective.b']).stderr).toContain(
      'solver.py is there already, and is not a file',
    );
    expect(readdirSync(folder)).toEqual(['solver.py']);

    const input = join(newFolder(), 'example.c');
    writeFileSync(input, JSON.stringify(problem));
    const { stderr } = qpqc([
      'export',
      input,
      '--vary',
      'objective.b',
      '--method',
      'dual',
      '--output',
      join(input, '..'),
    ]);
    expect(stderr).toContain('example.c is the input file, which is never replaced');
  });

  it.skipIf(process.platform === 'win32')('leaves nothing behind when a write fails half way', () => {
    const folder = newFolder();
    const command = [process.execPath, CLI, 'export', '-', '--vary', 'objective.b', '-o', join(folder, 'a', 'b')];
    // The header fits within this many blocks, and the source does not.
    const { status, stderr } = spawnSync('sh', ['-c', 'ulimit -f 40; exec "$@"', 'sh', ...command], {
      input: JSON.stringify(problem),
      encoding: 'utf8',
    });
    expect([status, stderr]).toEqual([2, expect.stringMatching(/^qpqc: cannot write into .*: file too large\n$/)]);
    expect(readdirSync(folder)).toEqual([]);
  });
});
