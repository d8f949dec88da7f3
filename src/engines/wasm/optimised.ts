// A Wasm module whose code is final. Left to itself, V8 compiles each function when it is first called, and again once it
// is hot, so a control loop would meet a compiler whenever it first took a rare path.

import { createRequire } from 'node:module';

/** These are on by default. */
const TIERING_FLAGS = ['wasm-lazy-compilation', 'wasm-dynamic-tiering', 'liftoff'];

/** An empty custom section. V8 would otherwise hand back the code that it has for an earlier module of the same bytes. */
const MARK = [0, 1, 0];

/** A user who sets these flags has chosen how Wasm is compiled. */
const hasOwnFlags = (): boolean =>
  /liftoff|wasm.(lazy|dynamic|tier)/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`);

export function optimisedModule(bytes: Uint8Array<ArrayBuffer>): WebAssembly.Module {
  if (process.versions.bun || process.versions.deno || hasOwnFlags()) return new WebAssembly.Module(bytes);
  const { setFlagsFromString } = createRequire(import.meta.url)('node:v8') as typeof import('node:v8');
  const marked = new Uint8Array(bytes.length + MARK.length);
  marked.set(bytes);
  marked.set(MARK, bytes.length);
  for (const flag of TIERING_FLAGS) setFlagsFromString(`--no-${flag}`);
  try {
    return new WebAssembly.Module(marked);
  } finally {
    for (const flag of TIERING_FLAGS) setFlagsFromString(`--${flag}`);
  }
}
