import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Turnstile } from '../../src/engines/waiting.js';

test('a turnstile keeps its limit and its order through failures and aborts', async () => {
  const turnstile = new Turnstile(2);
  const started: number[] = [];
  let [inside, most] = [0, 0];
  const controller = new AbortController();
  const passes = [0, 1, 2, 3, 4, 5].map((k) =>
    turnstile.pass(
      async () => {
        started.push(k);
        most = Math.max(most, ++inside);
        await setImmediate();
        inside--;
        if (k === 1) throw new Error('failed');
      },
      k === 3 ? controller.signal : undefined,
    ),
  );
  controller.abort();
  const outcomes = await Promise.allSettled(passes);
  expect(outcomes.flatMap(({ status }, k) => (status === 'rejected' ? [k] : []))).toEqual([1, 3]);
  expect([started, most]).toEqual([[0, 1, 2, 4, 5], 2]);
  expect(await turnstile.pass(async () => 'open')).toBe('open');
});
