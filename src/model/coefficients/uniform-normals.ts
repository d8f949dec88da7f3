// The vectors of linear rows in the uniform region, and the part of its kernel that checks and tallies them.

import {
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
import { areTame, HEADER, UniformField, type Soundness, type UniformLayout } from '../uniform.js';

/** For each row: its `EntrySums`. */
const FACTS = ['logs', 'powers', 'terms', 'steepest'] as const;

/** For each variable of a row: its entry, and its `VariableSums`. */
const VECTORS = ['entries', 'powers', 'weightedLogs'] as const;

type VectorName = (typeof VECTORS)[number];

const vectorIn = <Part>(record: { slice(from: Index, length: Index): Part }, n: Index, name: VectorName): Part =>
  record.slice(n.mul(VECTORS.indexOf(name)).add(HEADER + FACTS.length), n);

export class UniformNormals extends UniformField {
  constructor(region: UniformLayout, field: FieldName, length: number) {
    super(region, field, length, HEADER + FACTS.length + VECTORS.length * region.shape.variables);
  }

  vector(k: IndexLike, name: VectorName): UniformVector {
    return vectorIn(this.record(k), this.region.variables, name);
  }

  fact(k: IndexLike, name: (typeof FACTS)[number]): Num {
    return this.record(k).get(HEADER + FACTS.indexOf(name));
  }

  /** into = the entries of the row that each lane names. */
  gatherEntries(into: Vector, k: Num): void {
    gather(into, this.vector(0, 'entries'), k, this.record(0).length);
  }

  protected fill(k: Index, record: Vector): Soundness {
    const n = this.region.variables;
    const entries = vectorIn(record, n, 'entries');
    read(this.field, entries, k.mul(n));
    tally(this.region, record);
    return { finite: isFinite(entries), tame: areTame(n, (i) => entries.get(i)) };
  }
}

const tally = routine('tallyShared', (region: UniformLayout, record: Vector): void => {
  const n = region.variables;
  const [entries, powers, weightedLogs] = VECTORS.map((name) => vectorIn(record, n, name));
  const sums = sumEntries({ linear: entries }, mask(true), (i, { power, weightedLog }) => {
    powers.set(i, power);
    weightedLogs.set(i, weightedLog);
  });
  FACTS.forEach((name, place) => record.set(HEADER + place, sums[name]));
});
