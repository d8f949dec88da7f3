// Whether neighbouring passes of a loop can run side by side, or one needs what another stores.

import type { Affine, Id, Statement } from '../program.js';
import { index, Index } from '../values.js';

/** A loop's passes have `counter` from `from` up to, but without, `to`. */
export interface Passes {
  counter: Id;
  from: Index;
  to: Index;
}

/** 1 if the left is less than the right, else 0. */
export type Less = (left: Index, right: Index) => Index;

/** The place `base + step * counter`. */
interface Access {
  base: Index;
  step: number;
  isStore: boolean;
}

export const stepOf = ({ terms }: Affine, counter: Id): number => terms.find(([id]) => id === counter)?.[1] ?? 0;

/** An index that is 0 only if any `lanes` passes in a row can run as one. Most are known while the program is built. */
export function countHazards(body: readonly Statement[], passes: Passes, lanes: number, less: Less): Index {
  const accesses = accessesIn(body, passes.counter);
  if (accesses.some(({ step, isStore }) => step < 0 || (isStore && step === 0))) return index(1);
  const first = ({ base, step }: Access): Index => base.add(passes.from.mul(step));
  const last = ({ base, step }: Access): Index => base.add(passes.to.sub(1).mul(step));
  const hazardOf = (one: Access, other: Access): Index => {
    if (one.step !== other.step) {
      return index(1)
        .sub(less(last(one), first(other)))
        .sub(less(last(other), first(one)));
    }
    const [gap, reach] = [one.base.sub(other.base), one.step * lanes];
    if (gap.known !== undefined && gap.known % one.step !== 0) return index(0);
    const isJustAbove = (by: Index): Index => less(by, index(reach)).sub(less(by, index(1)));
    return isJustAbove(gap).add(isJustAbove(gap.mul(-1)));
  };
  const hazards = accesses.flatMap((one, k) =>
    accesses.slice(0, k).flatMap((other) => (one.isStore || other.isStore ? hazardOf(one, other) : [])),
  );
  // Two ranges that are both empty give -1, but then no pass runs.
  return hazards.some(({ known }) => known) ? index(1) : hazards.reduce((sum, one) => sum.add(one), index(0));
}

function accessesIn(body: readonly Statement[], counter: Id): Access[] {
  const accesses = new Map<string, Access>();
  for (const statement of body) {
    const isStore = statement.kind === 'store';
    const at = isStore
      ? statement.at
      : statement.kind === 'let' && statement.value.kind === 'load' && statement.value.at;
    if (!at) continue;
    const [key, step] = [`${at.constant} ${at.terms}`, stepOf(at, counter)];
    const base = new Index(at.constant, at.terms).sub(Index.named(counter).mul(step));
    accesses.set(key, { base, step, isStore: isStore || (accesses.get(key)?.isStore ?? false) });
  }
  return [...accesses.values()];
}
