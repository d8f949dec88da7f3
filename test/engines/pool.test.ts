import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test, vi } from 'vitest';
import { solve } from '../../src/arrays.js';
import { LARGE_BYTES, Pool, pool } from '../../src/engines/pool.js';
import { wasm } from '../../src/engines/wasm/runner.js';
import { smallJob } from '../kernel/small-job.js';
import { times } from '../support/random.js';

/** A pool on a clock that the test moves. `disposed` lists the names of the items that it has given back. */
function newPool(mostBytes = 100) {
  const timers = new Set<{ action: () => void; due: number }>();
  let now = 0;
  const pool = new Pool(
    { workers: 2, others: 3, bytes: { host: mostBytes, device: mostBytes } },
    (action, milliseconds) => {
      const timer = { action, due: now + milliseconds };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
  );
  const wait = (milliseconds: number) => {
    for (const end = now + milliseconds; now < end;) {
      now += 100;
      for (const timer of [...timers]) if (timer.due <= now && timers.delete(timer)) timer.action();
    }
  };
  const disposed: string[] = [];
  const item = (name: string, bytes = 1) => ({ engine: 'wasm' as const, bytes, dispose: () => disposed.push(name) });
  return { pool, item, disposed, wait, timers };
}

test('an item is lent to one caller at a time, the latest first', () => {
  const { pool, item } = newPool();
  const [first, second] = [item('first'), item('second')];
  pool.keep('key', first);
  pool.keep('key', second);
  pool.keep('other', item('other', 5));
  expect(times(3, () => pool.take('key'))).toEqual([second, first, undefined]);
  expect([pool.count, pool.bytes.host]).toEqual([1, 5]);
});

test('the least recently used goes when there are too many', () => {
  const { pool, item, disposed } = newPool();
  for (const name of 'abc') pool.keep(name, item(name));
  pool.keep('a', pool.take('a')!);
  for (const name of 'de') pool.keep(name, item(name));
  expect([disposed, pool.count]).toEqual([['b', 'c'], 3]);
});

test('workers make way only for other workers', () => {
  const { pool, item, disposed } = newPool();
  for (const name of 'VW') pool.keep('worker', { ...item(name), isWorker: true });
  for (const name of 'abcd') pool.keep(name, item(name));
  pool.keep('worker', { ...item('X'), isWorker: true });
  expect([disposed, pool.count]).toEqual([['a', 'V'], 5]);
});

test('only the newest item may pass the limit of bytes, and then alone', () => {
  const { pool, item, disposed } = newPool();
  for (const name of 'abc') pool.keep(name, item(name, 40));
  expect([disposed, pool.bytes.host]).toEqual([['a'], 80]);
  pool.keep('d', item('d', 500));
  expect([disposed, pool.bytes.host]).toEqual([['a', 'b', 'c'], 500]);
  pool.keep('e', item('e'));
  expect(pool.bytes.host).toBe(1);
});

test("a device's memory has a limit of its own", () => {
  const { pool, item, disposed } = newPool();
  pool.keep('a', item('a', 90));
  for (const name of 'bc') pool.keep(name, { ...item(name, 80), engine: 'cuda' });
  expect([disposed, pool.bytes]).toEqual([['b'], { host: 90, device: 80 }]);
});

test('idle items are given back, large ones first, and then no timer is left', () => {
  const { pool, item, disposed, wait, timers } = newPool(Infinity);
  pool.keep('small', item('small'));
  pool.keep('large', item('large', LARGE_BYTES + 1));
  pool.keep('used', item('used', LARGE_BYTES + 1));
  for (let turn = 0; turn < 4; turn++) {
    wait(900);
    pool.keep('used', pool.take('used')!);
  }
  expect(disposed).toEqual(['large']);
  wait(30_000);
  expect([disposed, pool.count, pool.bytes.host, timers.size]).toEqual([['large', 'used', 'small'], 0, 0, 0]);
});

test('many kernels leave a bounded pool', () => {
  const counts = times(300, (length) => {
    const { job } = smallJob({ kernel: 'copy', vectors: { x: [times(length + 1, () => 1)] }, body() {}, cost: 1e10 });
    wasm.run(job, {});
    return pool.count;
  });
  expect(counts.at(-1)).toBe(Math.max(...counts));
  expect(counts.at(-1)).toBeLessThan(300);
});

test('a large arena is given back while small calls go on', async () => {
  wasm.run(smallJob({ kernel: 'copy', vectors: { x: [[1]] }, body() {}, spareWork: 2 ** 22 }).job, {});
  expect(pool.bytes.host).toBeGreaterThan(LARGE_BYTES);
  await vi.waitFor(() => {
    solve({ objective: { a: [[1]], b: [1] } }, { engine: 'wasm' });
    expect(pool.bytes.host).toBeLessThan(LARGE_BYTES);
  }, 20_000);
});

test('a process whose pool is full exits without waiting for it', async () => {
  const script = `
    import { solve } from 'qpqc/arrays';
    console.log(solve({ objective: { a: [[1]], b: [1] } }).counts.solved, process.getActiveResourcesInfo().includes('Timeout'));`;
  // An item stays for 30 s, so a process that it kept alive would be killed here.
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
    timeout: 25_000,
  });
  expect(stdout).toBe('1 false\n');
});
