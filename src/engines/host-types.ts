export interface Thread {
  post(message: unknown): void;
  /** Whether the thread keeps the process running. At first it does not. */
  keepAlive(keep: boolean): void;
  stop(): void;
}

/** What differs between Node and a browser. */
export interface Host {
  sharesMemory: boolean;
  /** Turns false if threads prove to be forbidden. */
  hasWorkers: boolean;
  /** Whether the calling thread may wait for a worker. */
  mayBlock: boolean;
  cores: number;
  /** `handler` is the source of a function of a message and of a function that sends an empty message back. */
  startThread(handler: string, onMessage: () => void, onDeath: (cause: Error) => void): Thread;
  copyBytes(from: Uint8Array, to: Uint8Array): void;
  /** Resolves in a later turn of the event loop. */
  nextTurn(): Promise<void>;
  /** A timer that does not keep the process running. Returns a function that cancels it. */
  later(action: () => void, milliseconds: number): () => void;
}
