// The vectors of linear rows in the uniform region, and the part of its kernel that checks and tallies them.

import {
  assign,
  gather,
  mask,
  read,
  routine,
  type Index,
  type IndexLike,
  type Num,
  type UniformVector,
  type Vector,
} from '../../kernel/language.js';
import type { FieldName } from '../../problem/layout.js';
import { isFinite } from '../fields.js';
import { sumEntries } from '../scaling/tally.js';
import { middleLog, UniformField, type UniformLayout } from '../uniform.js';

/** For each row: the power of two that it has been divided by, 1 if it is finite, and its `EntrySums`. */
const FACTS = ['size', 'finite', 'logs', 'powers', 'terms', 'steepest'] as const;

/** For each variable of a row: its entry over the row's size, and its `VariableSums`. */
const VECTORS = ['entries', 'powers', 'weightedLogs'] as const;

type VectorName = (typeof VECTORS)[number];

const vectorIn = <Part>(record: { slice(from: Index, length: Index): Part }, n: Index, name: VectorName): Part =>
  record.slice(n.mul(VECTORS.indexOf(name)).add(FACTS.length), n);

export class UniformNormals extends UniformField {
  constructor(region: UniformLayout, field: FieldName, length: number) {
    super(region, field, length, FACTS.length + VECTORS.length * region.shape.variables);
  }

  vector(k: IndexLike, name: VectorName): UniformVector {
    return vectorIn(this.record(k), this.region.variables, name);
  }

  fact(k: IndexLike, name: (typeof FACTS)[number]): Num {
    return this.record(k).get(FACTS.indexOf(name));
  }

  /** into = the entries of the row that each lane names. */
  gatherEntries(into: Vector, k: Num): void {
    gather(into, this.vector(0, 'entries'), k, this.record(0).length);
  }

  protected fill(k: Index, record: Vector): void {
    const n = this.region.variables;
    read(this.field, vectorIn(record, n, 'entries'), k.mul(n));
    tally(this.region, record);
  }
}

const tally = routine('tallyShared', (region: UniformLayout, record: Vector): void => {
  const n = region.variables;
  const [entries, powers, weightedLogs] = VECTORS.map((name) => vectorIn(record, n, name));
  const sums = sumEntries({ linear: entries }, mask(true), (i, { power, weightedLog }) => {
    powers.set(i, power);
    weightedLogs.set(i, weightedLog);
  });
  const log = middleLog(n, (i) => entries.get(i));
  const facts = { ...sums, size: log.exp2(), finite: isFinite(entries).select(1, 0) };
  FACTS.forEach((name, place) => record.set(place, facts[name]));
  const perSize = log.neg().exp2();
  assign(entries, (i) => entries.get(i).mul(perSize));
});
