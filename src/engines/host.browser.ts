import type { Host } from './host-types.js';

const sharesMemory = typeof SharedArrayBuffer === 'function' && globalThis.crossOriginIsolated === true;

export const host: Host = {
  sharesMemory,
  hasWorkers: sharesMemory && typeof Worker === 'function',
  mayBlock: false,
  cores: globalThis.navigator?.hardwareConcurrency ?? 1,

  startThread(handler, onMessage, onDeath) {
    const source = `onmessage = ({ data }) => (${handler})(data, () => postMessage(0));`;
    const url = URL.createObjectURL(new Blob([source], { type: 'text/javascript' }));
    const worker = new Worker(url);
    worker.onmessage = onMessage;
    worker.onerror = (event) => {
      event.preventDefault();
      // This is how a content security policy's refusal arrives.
      if (!event.message) host.hasWorkers = false;
      onDeath(new Error(event.message));
    };
    return {
      post: (message) => worker.postMessage(message),
      keepAlive() {},
      stop() {
        worker.terminate();
        URL.revokeObjectURL(url);
      },
    };
  },

  copyBytes: (from, to) => to.set(from),

  // A timer would be delayed by 4 ms, and by a second in a hidden tab.
  nextTurn: () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => {
        port1.close();
        resolve();
      };
      port2.postMessage(0);
    }),

  later(action, milliseconds) {
    const timer = setTimeout(action, milliseconds);
    return () => clearTimeout(timer);
  },
};
