// Lets a host make each function of a module hot without doing its work. A JavaScript engine compiles a function when it
// is first called, and optimises it once it has run for long, and offers no other way to ask for either.

import { Code } from './assembler.js';
import { I32, REGISTER_BYTES, V128 } from './opcodes.js';

/**
 * A byte address that the header leaves free. While the integer there is not 0, `run(k, 0)` only makes function k go
 * round its drill so many times.
 */
export const DRILL_ROUNDS = 4;

/** A round's work has no effect. So optimised code leaves it out, and the host can tell that by the clock. */
const IDLE_OPERATIONS = 24;

const DROP = 0x1a;

/** The last of the functions is `run`. */
export function addDrills(functions: readonly Code[]): void {
  const last = functions.length - 1;
  functions.forEach((code, number) => {
    const drill = new Code(code.label, code.arity);
    const rounds = code.local('i32');
    drill.i32(DRILL_ROUNDS).access(I32.load, 0).open('if');
    if (number === last) functions.slice(0, last).forEach((callee, k) => passOn(drill, callee, k));
    drill.i32(DRILL_ROUNDS).access(I32.load, 0).set(rounds);
    drill.repeat(
      () => drill.get(rounds),
      () => idle(drill).advance(rounds, -1),
      true,
    );
    code.prepend(drill.branch('br', 1).end().view());
  });
}

/** Within the drill of `run`: calls function k and returns, if that is the one asked for. */
function passOn(drill: Code, callee: Code, k: number): void {
  drill.get(0).plus(-k).op(I32.eqz).open('if');
  for (let operand = 0; operand < callee.arity; operand++) drill.i32(0);
  drill.call(k).branch('br', 2).end();
}

function idle(drill: Code): Code {
  for (let k = 0; k <= IDLE_OPERATIONS; k++) {
    drill.op(V128.const).append(Array.from({ length: REGISTER_BYTES }, (_, byte) => 1 + k + byte));
    if (k > 0) drill.op(V128.or);
  }
  return drill.op(DROP);
}
