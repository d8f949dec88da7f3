// The kernel language: TypeScript that, when run inside `buildProgram`, records a program for any printer.

export { buildProgram } from './builder.js';
export * from './control.js';
export * from './layout.js';
export * from './matrices.js';
export * from './memory.js';
export { inlineRoutine, routine } from './routine.js';
export * from './values.js';
export * from './vectors.js';
