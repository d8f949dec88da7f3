// Units for the variables and a size for each function, by the rule of the dense model: the units bring each function's
// entries close to their mean, in log scale, and its size is then near its largest entry. All are powers of two.

import {
  assign,
  each,
  fill,
  loop,
  maskVariable,
  maxNorm,
  num,
  routine,
  setting,
  variable,
  whileAny,
  type Index,
  type Mask,
  type Num,
} from '../../kernel/language.js';
import { cellAt, numberAt, type Place, type Storage, type Stored, type Table } from '../../kernel/sparse/storage.js';
import { NO_LIMIT } from '../../problem/batch.js';
import { logOfSize } from '../scaling/size.js';
import {
  HARMLESS_LOG,
  LEAST_WEIGHT,
  MOST_SWEEPS,
  NEGLIGIBLE,
  SETTLED_LOG,
  thresholds,
  WIDEST_LIMIT,
} from '../thresholds.js';
import type { ConicForm } from './form.js';
import type { Affine, Statement } from './statement.js';

/** The kinds of a function's terms, in the order of its list. A function grows with the square of a root or a target. */
const KINDS = ['linear', 'diagonal', 'roots', 'coupled', 'constants', 'targets', 'end'] as const;

type Kind = (typeof KINDS)[number];
type Ranges = Record<Kind, Index>;
type Term = Record<'value' | 'i' | 'j', number | Place>;

export class Scaling {
  /** By variable, with one more entry that stands for none. The caller's x is the model's times its unit. */
  readonly units: Stored;
  readonly perUnit: Stored;
  /** The least size that a variable counts as. */
  readonly floors: Stored;
  /** By function. `perSize` is 0 where it is switched off, and `bends` has its matrix's largest entry. */
  readonly sizes: Stored;
  readonly perSize: Stored;
  readonly bends: Stored;
  /** `idle` is the limit of a function that is switched off: 1, or 0 if no limit does that. */
  readonly functions: Table<Kind | 'limit' | 'idle'>;
  readonly terms: Table<'value' | 'i' | 'j'>;
  /** For the search: by term, by function, and by variable. */
  readonly powers: Stored;
  readonly search: Record<'meanLogs' | 'shares' | 'logs' | 'pull' | 'weight' | 'sweptPull', Stored>;

  constructor(storage: Storage, statement: Statement, form: ConicForm) {
    const none = form.columns;
    this.functions = storage.table('functions', [...KINDS, 'limit', 'idle']);
    this.terms = storage.table('terms', ['value', 'i', 'j']);
    const slopesOf = (rows: Affine[]): Term[] =>
      rows.flatMap(({ entries }) => [...entries].map(([i, value]) => ({ value, i, j: none })));
    const limitsOf = (rows: Affine[]): Term[] => rows.map(({ limit }) => ({ value: limit, i: none, j: none }));
    const add = (rows: Affine[], canBeOff: boolean, factor: Affine[] = [], matrix: Term[] = []): void => {
      const [diagonal, coupled] = [true, false].map((on) => matrix.filter(({ i, j }) => (i === j) === on));
      const lists = [slopesOf(rows), diagonal, slopesOf(factor), coupled, limitsOf(rows), limitsOf(factor), []];
      const ranges = KINDS.map((kind, k) => {
        const first = this.terms.records.length;
        for (const term of lists[k]) this.terms.add(term);
        return [kind, first];
      });
      this.functions.add({
        ...Object.fromEntries(ranges),
        limit: rows[0].limit,
        idle: canBeOff ? storage.one : storage.zero,
      });
    };
    statement.curved.forEach((own, owner) => {
      const matrix = [...own.matrix].flatMap(([i, row]) => [...row].map(([j, value]) => ({ value, i, j })));
      add([own], owner > 0, own.factor, matrix);
    });
    for (const { rows, isEquality } of form.linear) add(rows, !isEquality);

    const byVariable = (name: string): Stored => storage.vector(name, none + 1);
    const byFunction = (name: string): Stored => storage.vector(name, this.functions.records.length);
    [this.units, this.perUnit, this.floors] = ['units', 'per unit', 'floors'].map(byVariable);
    [this.sizes, this.perSize, this.bends] = ['sizes', 'per size', 'bends'].map(byFunction);
    const [meanLogs, shares] = ['mean logs', 'shares'].map(byFunction);
    const [logs, pull, weight, sweptPull] = ['logs', 'pull', 'weight', 'swept pull'].map(byVariable);
    this.search = { meanLogs, shares, logs, pull, weight, sweptPull };
    this.powers = storage.vector('powers', this.terms.records.length);
  }

  /** Visits a function's terms from one kind up to the last of another. */
  eachTerm(
    ranges: Ranges,
    [first, last = first]: Kind[],
    body: (term: Record<'value' | 'i' | 'j', Index>, t: Index) => void,
  ): void {
    this.terms.each(body, ranges[first], ranges[KINDS[KINDS.indexOf(last) + 1]]);
  }

  largest(ranges: Ranges, kinds: Kind[]): Num {
    const most = variable(0);
    this.eachTerm(ranges, kinds, ({ value }) => most.raiseTo(numberAt(value).abs()));
    return most;
  }
}

/** Switches off the functions whose limit is out of reach. Returns the lanes where every limit is valid. */
export const switchOff = routine('switchOff', ({ functions, perSize }: Scaling): Mask => {
  const valid = maskVariable(true);
  functions.each(({ limit, idle }, f) => {
    const given = numberAt(limit);
    const off = given.ge(NO_LIMIT).andNot(given.isNaN()).and(cellAt(idle).getMask());
    valid.require(off.or(given.isFinite()));
    cellAt(limit).setWhere(off, 0);
    perSize.cell(f).setMask(off.not());
  });
  return valid;
});

/** Gives each term that has a say its power of the variable's unit, and returns the best log that all units could share. */
function tally(scaling: Scaling): Num {
  const { powers, perSize } = scaling;
  const { pull, weight, meanLogs, shares } = scaling.search;
  const [commonPull, stiffness] = [variable(0), variable(pull.length.toNumber().mul(LEAST_WEIGHT))];
  fill(pull, 0);
  fill(weight, LEAST_WEIGHT);
  scaling.functions.each((ranges, f) => {
    const on = perSize.cell(f).getMask();
    const [logs, count, allPowers, largest] = [0, 0, 0, 0].map(variable);
    const hear = (value: Num, heard: Mask, degree: number): Num => {
      const log = heard.select(value.exponent().mul(degree), 0);
      logs.set(logs.add(log));
      count.set(count.add(heard.select(1, 0)));
      return log;
    };
    for (const [kind, degree, power] of [
      ['linear', 1, 1],
      ['diagonal', 1, 2],
      ['roots', 2, 2],
    ] as const) {
      const steepest = scaling.largest(ranges, [kind]);
      const least = kind === 'diagonal' ? num(0) : steepest.mul(NEGLIGIBLE);
      largest.raiseTo(degree === 2 ? steepest.mul(steepest) : steepest);
      scaling.eachTerm(ranges, [kind], ({ value, i }, t) => {
        const heard = (kind === 'diagonal' ? numberAt(value) : numberAt(value).abs()).gt(least).and(on);
        const [log, own] = [hear(numberAt(value), heard, degree), heard.select(power, 0)];
        powers.set(t, own);
        pull.set(i, pull.get(i).mulSub(power, log));
        weight.set(i, weight.get(i).mulAdd(power, own));
        commonPull.subProduct(power, log);
        stiffness.addProduct(power, own);
        allPowers.set(allPowers.add(own));
      });
    }
    for (const [kind, degree] of [
      ['constants', 1],
      ['targets', 2],
    ] as const) {
      scaling.eachTerm(ranges, [kind], ({ value }) => {
        const size = degree === 2 ? numberAt(value).mul(numberAt(value)) : numberAt(value).abs();
        hear(
          size,
          size
            .gt(largest.mul(NEGLIGIBLE))
            .and(size.lt(largest.mul(WIDEST_LIMIT)))
            .and(on),
          1,
        );
      });
    }
    const share = num(1).div(count.max(1));
    meanLogs.set(f, logs.mul(share));
    shares.set(f, share);
    commonPull.addProduct(allPowers, meanLogs.get(f));
    stiffness.subProduct(allPowers.mul(share), allPowers);
  });
  return commonPull.div(stiffness);
}

/** The lanes of `keepsUnits` stay in the caller's. Returns those where the units are others. */
export const findUnits = routine('findUnits', (scaling: Scaling, keepsUnits: Mask): Mask => {
  const { units, perUnit, floors, powers } = scaling;
  const { logs, pull, weight, sweptPull, meanLogs, shares } = scaling.search;
  const { widestUnit } = thresholds();
  const none = logs.length.sub(1);
  fill(logs, tally(scaling));
  const [moving, sweeps] = [maskVariable(true), variable(0)];
  whileAny(
    () => moving.and(sweeps.lt(MOST_SWEEPS)),
    () => {
      assign(sweptPull, (i) => pull.get(i));
      scaling.functions.each((ranges, f) => {
        const sum = variable(0);
        scaling.eachTerm(ranges, ['linear', 'roots'], ({ i }, t) => sum.addProduct(powers.get(t), logs.get(i)));
        const mean = meanLogs.get(f).mulAdd(sum, shares.get(f));
        scaling.eachTerm(ranges, ['linear', 'roots'], ({ i }, t) =>
          sweptPull.set(i, sweptPull.get(i).mulAdd(powers.get(t), mean)),
        );
      });
      const change = variable(0);
      each(logs.length, (i) => {
        const log = sweptPull.get(i).div(weight.get(i));
        change.raiseTo(
          weight
            .get(i)
            .gt(1)
            .select(log.sub(logs.get(i)).abs(), 0),
        );
        logs.setWhere(i, moving, log);
      });
      moving.require(change.gt(SETTLED_LOG));
      sweeps.set(sweeps.add(1));
    },
  );
  const needed = maxNorm(logs).gt(HARMLESS_LOG);
  const rescaled = needed.andNot(keepsUnits);
  loop(0, none.add(1), (i) => {
    const best = needed.select(logs.get(i).min(widestUnit).max(-widestUnit).round(), 0);
    const used = rescaled.select(best, 0);
    units.set(i, used.exp2());
    perUnit.set(i, used.neg().exp2());
    floors.set(i, best.min(0).sub(used).exp2());
  });
  return rescaled;
});

/** A size is a power of four, so that its root is exact too. A barrier's weight counts as an entry of the cost. */
export const scaleFunctions = routine('scaleFunctions', (scaling: Scaling, barrierWeight?: Num): void => {
  const { units, sizes, perSize, bends } = scaling;
  scaling.functions.each((ranges, f) => {
    const multiply = (kinds: Kind[], by: (term: Record<'i' | 'j', Index>) => Num): void =>
      scaling.eachTerm(ranges, kinds, (term) => cellAt(term.value).set(numberAt(term.value).mul(by(term))));
    multiply(['linear', 'coupled'], ({ i, j }) => units.get(i).mul(units.get(j)));
    const root = scaling.largest(ranges, ['roots']);
    const bend = scaling.largest(ranges, ['diagonal']).max(scaling.largest(ranges, ['coupled']));
    const largest = scaling.largest(ranges, ['linear']).max(bend).max(root.mul(root));
    // A row of zeros has no scale of its own: 0 <= -1e-17 is rounding, and no contradiction.
    const vacuous = largest.eq(0).and(scaling.largest(ranges, ['constants', 'targets']).lt(setting('tolerance')));
    const on = perSize.cell(f).getMask().andNot(vacuous);
    const outweighed = barrierWeight?.mul(f.lt(1).toNumber()).max(largest);
    const halfLog = logOfSize(outweighed ?? largest)
      .mul(0.5)
      .add(0.25)
      .round();
    const perRoot = on.select(halfLog.neg().exp2(), 0);
    const factor = perRoot.mul(perRoot);
    for (const kinds of [
      ['linear', 'diagonal'],
      ['coupled', 'constants'],
    ] as Kind[][])
      multiply(kinds, () => factor);
    for (const kind of ['roots', 'targets'] as const) multiply([kind], () => perRoot);
    cellAt(ranges.limit).setWhere(on.not(), numberAt(ranges.idle));
    sizes.set(f, halfLog.add(halfLog).exp2());
    perSize.set(f, factor);
    bends.set(f, bend.mul(factor));
  });
});
