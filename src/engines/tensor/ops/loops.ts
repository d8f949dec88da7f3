// Loops and branches over a batch whose instances finish at different times.

import type { FloatArray } from '../../../problem/types.js';
import { Real, Value, type Mask } from './values.js';

/** A computation that yields each value that it needs on the host. Its caller reads them, with or without waiting. */
export type Steps<Result> = Generator<Real, Result, FloatArray>;

/** `busy` is 1 or 0 for each instance. A state and what is fixed beside it hold no `Mask`. */
export interface LoopState {
  busy: Real;
}

export interface Pass {
  index: number;
  /** The largest `width` among the busy instances. */
  width: number;
}

export interface Loop<Fixed, State extends LoopState, Result> {
  mostPasses: number;
  pass(fixed: Fixed, state: State, pass: Pass): State | Steps<State>;
  result(state: State): Result;
  /** A whole number for each instance, up to `most`, that is read back in the same scalar as the count. */
  width?: { of(state: State): Real; most: number };
  /** Never run a pass on an instance that is idle from the start. */
  dropIdle?: boolean;
  onCount?(busy: number): void;
}

/** Runs passes while any instance is busy. One that has finished is frozen, and is dropped once that pays. */
export function* repeat<Fixed, State extends LoopState, Result>(
  loop: Loop<Fixed, State, Result>,
  fixed: Fixed,
  state: State,
): Steps<Result> {
  const { arena } = state.busy;
  const mark = arena.mark();
  const dropped: { result: Result; places: Value; size: number }[] = [];
  for (let index = 0; index < loop.mostPasses; index++) {
    const { count, width } = yield* census(loop, state);
    loop.onCount?.(count);
    if (count === 0) break;
    const [size] = state.busy.shape;
    if (count < size && (droppingPays(count, size) || (index === 0 && loop.dropIdle))) {
      const { picked, places } = planDrop(state.busy, count);
      dropped.push({ result: loop.result(state), places, size });
      [fixed, state] = mapTree([fixed, state], (value) => (value.shape[0] === 1 ? value : value.gather(picked, 0)));
    }
    const outcome = loop.pass(fixed, state, { index, width });
    const next = Symbol.iterator in outcome ? yield* outcome : outcome;
    state = count < state.busy.shape[0] ? choose(state.busy.above(0), next, state) : next;
    arena.release(mark, [fixed, state, dropped]);
  }
  let [result, [count]] = [loop.result(state), state.busy.shape];
  for (const { result: earlier, places, size } of dropped.reverse()) {
    const both = (old: Real, recent: Real): Real =>
      arena.real(arena.device.join([old.spread(size).handle, recent.spread(count).handle], 0));
    result = mapTree(earlier, (old, recent) => both(old, recent).gather(places, 0), result);
    count = size;
  }
  arena.release(mark, result);
  return result;
}

/** A rare path: `compute` where the mask holds, and `otherwise` elsewhere. If it holds nowhere, nothing is computed. */
export function onlyWhere<Inputs>(
  mask: Mask,
  inputs: Inputs,
  compute: (inputs: Inputs, busy: Mask) => Real | Steps<Real>,
  otherwise: Real,
): Steps<Real> {
  type State = LoopState & { value: Real };
  function* pass(fixed: Inputs, { busy }: State): Steps<State> {
    const outcome = compute(fixed, busy.above(0));
    return { busy, value: outcome instanceof Real ? outcome : yield* outcome };
  }
  return repeat({ mostPasses: 1, pass, result: ({ value }) => value }, inputs, { busy: mask.ones(), value: otherwise });
}

/** How many instances have a 1. */
export function* countOf(ones: Real): Steps<number> {
  return Math.round((yield ones.sum(0))[0]);
}

/** For each instance, the values of one record or those of the other. */
export function choose<Tree>(mask: Mask, chosen: Tree, otherwise: Tree): Tree {
  return mapTree(chosen, (one, other) => (one === other ? one : mask.select(one, other)), otherwise);
}

function* census<State extends LoopState>(
  { width }: Pick<Loop<never, State, unknown>, 'width'>,
  state: State,
): Steps<{ count: number; width: number }> {
  const { busy } = state;
  if (!width) return { count: yield* countOf(busy), width: 0 };
  // A part of a batch is small enough for this to be exact in float32.
  const base = width.most + 1;
  const packed = Math.round((yield busy.sum(0).mul(base).add(width.of(state).mul(busy).max(0)))[0]);
  return { count: Math.floor(packed / base), width: packed % base };
}

const droppingPays = (count: number, size: number): boolean => count <= 0.75 * size && size - count >= 4;

/** The indices of the busy instances, and where each instance is found among all of them followed by the busy ones. */
function planDrop(busy: Real, count: number): { picked: Value; places: Value } {
  const { arena } = busy;
  const [size] = busy.shape;
  const ordinals = new Float64Array(size).map((_, i) => i + 1);
  const ranks = busy.cumulate(0);
  const picked = arena.own(
    new Value(arena, arena.device.search(ranks.handle, arena.load(ordinals, 0, [count, 1, 1]).handle)),
  );
  const places = busy.above(0).select(ranks.add(size), arena.load(ordinals, 0, [size, 1, 1]));
  return { picked, places: arena.indices(places.sub(1)) };
}

/** Changes each `Real` within records and lists, given the one at the same place in `twin`. */
function mapTree<Tree>(tree: Tree, change: (value: Real, twin: Real) => Real, twin: Tree = tree): Tree {
  if (tree instanceof Real) return change(tree, twin as Real) as Tree;
  if (typeof tree !== 'object' || tree === null) return tree;
  const copy = (Array.isArray(tree) ? [] : {}) as Tree;
  for (const key in tree) copy[key] = mapTree(tree[key], change, twin[key]);
  return copy;
}
