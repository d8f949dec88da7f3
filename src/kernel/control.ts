// Loops and conditions. All lanes take the same path: a lane that should not change is masked.

import { builder } from './builder.js';
import { index, Index, Mask, type IndexLike } from './values.js';

type Body = (i: Index) => void;

/** A counted loop that stays a loop. */
export function loop(from: IndexLike, to: IndexLike, body: Body, step: number = 1): void {
  const span = index(to).sub(from).known;
  if (span !== undefined && span <= 0) return;
  if (span !== undefined && span <= step) return scoped(() => body(index(from)));
  const id = builder().newId();
  const statements = builder().block(() => body(Index.named(id)));
  builder().emit({ kind: 'for', id, from: index(from), to: index(to), step, body: statements });
}

/** A counted loop, unrolled if it is known to be short. */
export function range(from: IndexLike, to: IndexLike, body: Body, step: number = 1): void {
  const span = index(to).sub(from).known;
  if (span === undefined || span > builder().options.unroll) return loop(from, to, body, step);
  for (let offset = 0; offset < span; offset += step) scoped(() => body(index(from).add(offset)));
}

export function each(count: IndexLike, body: Body): void {
  range(0, count, body);
}

/** Visits 0 to count in runs of `width` indices, and what is left over one by one. With no unrolling, all are left. */
export function eachBlock(count: IndexLike, width: number, body: (run: Index[]) => void): void {
  if (width === 1 || builder().options.unroll === 0) return each(count, (i) => body([i]));
  const whole = index(count).div(width).mul(width);
  range(0, whole, (first) => body(Array.from({ length: width }, (_, k) => first.add(k))), width);
  range(whole, count, (i) => body([i]));
}

/** As `eachBlock`, where runs only hide latency. A solo program's long loops do better to stay plain, and be spread. */
export function eachInRuns(count: IndexLike, width: number, body: (run: Index[]) => void): void {
  const { solo, unroll } = builder().options;
  eachBlock(count, solo && (index(count).known ?? Infinity) > unroll ? 1 : width, body);
}

/**
 * Runs `body` if the index is not 0, or if any lane of the mask is set. With a mask, the body runs for all lanes, and
 * must leave the others as they were.
 */
export function when(condition: Mask | IndexLike, body: () => void, otherwise?: () => void): void {
  const test = condition instanceof Mask ? condition.any() : index(condition);
  if (test.known !== undefined) return scoped(() => (test.known === 0 ? otherwise?.() : body()));
  const [taken, skipped] = [builder().block(body), otherwise ? builder().block(otherwise) : []];
  builder().emit({ kind: 'if', condition: test, body: taken, otherwise: skipped });
}

/** Repeats `body` while any lane is busy. */
export function whileAny(findBusy: () => Mask, body: (busy: Mask) => void): void {
  let busy!: Mask;
  let condition!: Index;
  const head = builder().block(() => {
    busy = findBusy();
    condition = busy.any();
  });
  builder().emit({ kind: 'while', head, condition, body: builder().block(() => body(busy)) });
}

/** Runs `body`, and gives back the scratch that it took. Every routine, loop body and branch does so too. */
export function scoped<Result>(body: () => Result): Result {
  return builder().scratch.scope(body);
}
