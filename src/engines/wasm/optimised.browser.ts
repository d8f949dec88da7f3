/** A page has no say in how its Wasm is compiled. It can only run the module until it is hot. */
export const optimisedModule = (bytes: Uint8Array<ArrayBuffer>): WebAssembly.Module => new WebAssembly.Module(bytes);
