// Waits that an abort cuts short.

/** The promise's outcome, or the signal's reason if that comes first. */
export function unlessAborted<Value>(promise: Promise<Value>, signal?: AbortSignal): Promise<Value> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Lets a few tasks run at once, and the others in their order of arrival. */
export class Turnstile {
  private readonly waiting: (() => void)[] = [];

  constructor(private free: number) {}

  async pass<Value>(task: () => Promise<Value>, signal?: AbortSignal): Promise<Value> {
    const turn = this.free-- > 0 ? Promise.resolve() : new Promise<void>((admit) => this.waiting.push(admit));
    try {
      await unlessAborted(turn, signal);
      return await task();
    } finally {
      void turn.then(() => {
        this.free++;
        this.waiting.shift()?.();
      });
    }
  }
}
