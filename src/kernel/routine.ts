// Routines with parameters and results. A routine stays a function in the output, so code size does not grow with use.
//
// Indices, and the places of vectors, are the printed function's parameters. Numbers and masks cross in the first cells
// of the work array, which are read at once on the other side.

import { builder, type Builder, type Recorded } from './builder.js';
import { scoped } from './control.js';
import { Cell, Vector } from './memory.js';
import { index, Index, Mask, Num, type IndexLike } from './values.js';

/** The most numbers and masks that a routine can take, or give. */
export const PASSING_CELLS = 4;

type Lanes = Num | Mask;

/** What a routine can give: nothing, a number, a mask, or a record of those. */
type Result = void | Lanes | object;

type Operands<Taken> = { [K in keyof Taken]: Taken[K] extends Index ? IndexLike : Taken[K] };

/** One recording of a routine. */
interface Instance {
  fixed: unknown[];
  /** Absent while its body is being recorded. */
  recorded?: Recorded;
  result?: Result;
}

/**
 * The body takes numbers, masks, indices and vectors at run time, and sees no other value of its caller's. Any other
 * operand, such as an object that owns storage, is fixed while recording: each one gets a function of its own.
 */
export function routine<Taken extends unknown[], Given extends Result>(
  name: string,
  body: (...parameters: Taken) => Given,
): (...operands: Operands<Taken>) => Given {
  const instancesByProgram = new WeakMap<Builder, Instance[]>();
  return (...given) => {
    const operands = given.map(asOperand);
    const indices = operands.flatMap(indicesOf);
    const fixed = operands.map(fixedPartOf);
    const instances = instancesByProgram.get(builder()) ?? [];
    instancesByProgram.set(builder(), instances);

    let instance = instances.find(
      (one) => one.fixed.length === fixed.length && fixed.every((part, k) => part === one.fixed[k]),
    );
    if (!instance) {
      const own: Instance = (instance = { fixed });
      instances.push(own);
      own.recorded = builder().routine(name, indices.length, (ids) => {
        own.result = body(...(parametersLike(operands, ids.map(Index.named)) as Taken));
        pass(name, lanesIn(own.result));
      });
    }
    if (!instance.recorded) throw new Error(`kernel routine ${name} calls itself`);

    pass(name, operands.filter(isLanes));
    builder().emit({ kind: 'call', routine: instance.recorded.number, operands: indices });
    instance.recorded.needs.forEach((places, pool) => builder().scratch.use(pool, places));
    return resultLike(instance.result) as Given;
  };
}

/** A routine in the general program, which it keeps small. A specialised program expands it, to see constant places. */
export const inlineRoutine: typeof routine = (name, body) => {
  const call = routine(name, body);
  return (...operands) => {
    if (!builder().options.sizes) return call(...operands);
    return scoped(() => body(...(operands.map(asOperand) as Parameters<typeof body>)));
  };
};

const asOperand = (given: unknown): unknown => (typeof given === 'number' ? index(given) : given);

const isLanes = (operand: unknown): operand is Lanes => operand instanceof Num || operand instanceof Mask;

function indicesOf(operand: unknown): Index[] {
  if (operand instanceof Vector)
    return operand.length.known === undefined ? [operand.at, operand.length] : [operand.at];
  return operand instanceof Index ? [operand] : [];
}

/** What two operands must have in common to share a function. */
function fixedPartOf(operand: unknown): unknown {
  if (operand instanceof Vector) return operand.length.known ?? Vector;
  return [Num, Mask, Index].find((type) => operand instanceof type) ?? operand;
}

function parametersLike(operands: readonly unknown[], indices: Index[]): unknown[] {
  let cell = 0;
  return operands.map((operand) => {
    if (isLanes(operand)) return receive(operand, cell++);
    if (operand instanceof Vector) return new Vector(indices.shift()!, operand.length.known ?? indices.shift()!);
    return operand instanceof Index ? indices.shift() : operand;
  });
}

const lanesIn = (result: Result): Lanes[] => (isLanes(result) ? [result] : Object.values(result ?? {}));

function resultLike(result: Result): Result {
  if (!result || isLanes(result)) return result && receive(result, 0);
  return Object.fromEntries(Object.entries(result).map(([key, value], cell) => [key, receive(value, cell)]));
}

function pass(name: string, values: readonly Lanes[]): void {
  if (values.length > PASSING_CELLS || !values.every(isLanes)) {
    throw new Error(`kernel routine ${name} can pass only numbers and masks, and at most ${PASSING_CELLS}`);
  }
  values.forEach((value, place) => {
    const cell = new Cell(index(place));
    if (value instanceof Mask) cell.setMask(value);
    else cell.set(value);
  });
}

function receive(like: Lanes, place: number): Lanes {
  const cell = new Cell(index(place));
  return like instanceof Mask ? cell.getMask() : cell.get();
}
