// The gradient in the matrix of linear rows is y u' + v x'. Where a batch shares that matrix, only the four vectors are
// written, and they are multiplied out as they are summed.

import {
  assign,
  has,
  index,
  maxNorm,
  routine,
  scoped,
  when,
  write,
  type Readable,
  type Vector,
} from '../../kernel/language.js';
import type { Model } from '../../model/model.js';
import { LinearRows } from '../../model/rows/linear.js';
import { finiteOrZero, type Sensitivity } from '../../model/sensitivity.js';
import { factorsPort } from './ports.js';

export function writeRowFactors(model: Model, at: Sensitivity): void {
  for (const block of model.blocks) {
    if (block instanceof LinearRows) when(has(factorsPort(`${block.kind}.a`)), () => writeFactors(model, block, at));
  }
}

/** Writes u, x, y and v, one after another. */
const writeFactors = routine('writeFactors', ({ scratch }: Model, block: LinearRows, at: Sensitivity): void => {
  const { u, x } = at;
  const [y, v] = [block.netOf(at.y), block.netOf(at.v)];
  const counts = maxNorm(y).mul(maxNorm(u)).mulAdd(maxNorm(v), maxNorm(x)).isFinite();
  let place = index(0);
  const append = (factor: Readable, room: Vector): void => {
    const entries = room.slice(0, factor.length);
    assign(entries, (j) => finiteOrZero(factor.get(j), counts));
    write(factorsPort(`${block.kind}.a`), entries, place);
    place = place.add(factor.length);
  };
  for (const factor of [u, x]) scoped(() => append(factor, scratch.vectors.take()));
  for (const factor of [y, v]) scoped(() => append(factor, scratch.columns.take()));
});
