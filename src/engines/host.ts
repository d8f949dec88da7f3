// What the engines need from Node. host.browser.ts gives the same from a browser.

import { Buffer } from 'node:buffer';
import { availableParallelism } from 'node:os';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { Worker } from 'node:worker_threads';
import type { Host } from './host-types.js';

export const host: Host = {
  sharesMemory: typeof SharedArrayBuffer === 'function',
  hasWorkers: typeof SharedArrayBuffer === 'function',
  mayBlock: true,
  cores: availableParallelism(),

  startThread(handler, onMessage, onDeath) {
    const source = `const { parentPort } = require('node:worker_threads');
      parentPort.on('message', (message) => (${handler})(message, () => parentPort.postMessage(0)));`;
    // The parent's flags stay out: --input-type would change how the source is read, and preloads would slow the start.
    const worker = new Worker(source, { eval: true, execArgv: [], env: {} });
    worker.on('message', onMessage);
    worker.on('error', onDeath);
    worker.on('exit', (code) => onDeath(new Error(`it exited with code ${code}`)));
    worker.unref();
    return {
      post: (message) => worker.postMessage(message),
      keepAlive: (keep) => (keep ? worker.ref() : worker.unref()),
      stop: () => void worker.terminate(),
    };
  },

  // To or from shared memory, `set` and `copy` move a word at a time. `fill` calls memcpy, which is twice as fast.
  copyBytes: (from, to) => void Buffer.from(to.buffer, to.byteOffset, to.length).fill(from),

  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),

  later(action, milliseconds) {
    const timer = setTimeout(action, milliseconds).unref();
    return () => clearTimeout(timer);
  },
};
