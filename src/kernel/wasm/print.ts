// Prints a program as a WebAssembly module, with one instance in each lane of a 128-bit register.

import type { Program } from '../program.js';
import { assemble, Code } from './assembler.js';
import { printCombine } from './combine.js';
import { planHeader, type Header } from './header.js';
import { I32, SELECT, SHAPES } from './opcodes.js';
import { functionNumber, printRoutine } from './routine.js';
import { printTransfers } from './transfers.js';

/** The module's export. It runs the instances of the ports' data from `first` up to, but without, `end`. */
export type Run = (first: number, end: number) => void;

/** `amend` may change the functions before they are assembled. */
export function printWasm(
  program: Program,
  sharedMemory: boolean,
  amend?: (functions: Code[]) => void,
): { bytes: Uint8Array<ArrayBuffer>; header: Header } {
  const header = planHeader(program);
  const functions = [
    ...printTransfers(SHAPES[program.precision], header, program.solo !== undefined),
    printCombine(SHAPES[program.precision]),
    ...program.routines.map((routine) => printRoutine(routine, program, header)),
    printRun(program, header),
  ];
  amend?.(functions);
  return { bytes: assemble(functions, sharedMemory), header };
}

/** Each group is a call of its own, because optimised code takes over only when a function is entered. */
function printRun(program: Program, header: Header): Code {
  const { lanes } = SHAPES[program.precision];
  const code = new Code('run', 2);
  const [first, end] = [0, 1];
  const last = code.get(end).plus(-1).keep('i32');
  const instance = code.local('i32');
  const runGroup = (): void => {
    for (let lane = 0; lane < lanes; lane++) {
      code.i32(header.instances + 4 * lane);
      code.get(first).plus(lane).tee(instance).get(last).get(instance).get(last).op(I32.ltS).op(SELECT);
      code.access(I32.store, 0);
    }
    code.call(functionNumber(program.routines.length - 1));
    code.i32(header.fresh).i32(0).access(I32.store, 0);
    code.advance(first, lanes);
  };
  code.repeat(() => code.get(first).get(end).op(I32.ltS), runGroup);
  return code;
}
