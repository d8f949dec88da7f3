// A cone program inside a kernel, one instance a lane, on the pattern that the batch has in common. It knows no method.

import {
  assign,
  loop,
  routine,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Strides,
  type Vector,
} from '../../kernel/language.js';
import { SparseMatrix } from '../../kernel/sparse/matrix.js';
import type { OrderingRules } from '../../kernel/sparse/ordering.js';
import { numberAt, Storage, type Stored, type Table } from '../../kernel/sparse/storage.js';
import { Sums } from '../../kernel/sparse/sums.js';
import { Barrier } from './barrier.js';
import { GivenFields } from './fields.js';
import { ConicForm } from './form.js';
import type { Pattern } from './pattern.js';
import { QuadraticValues } from './quadratics.js';
import { Scaling } from './scaling.js';
import { Statement, UNSETTLED } from './statement.js';

export interface ConeRows {
  head: Index;
  spare: Index;
  /** Visits the tails. */
  tails(body: (row: Index) => void): void;
}

type SlackKey = 'variable' | 'owner' | 'row' | 'bound' | 'sign' | 'entry' | 'price' | 'stiffness';

export class ConicModel {
  readonly storage: Storage;
  readonly given: GivenFields;
  readonly form: ConicForm;
  readonly scaling: Scaling;
  readonly quadratics: QuadraticValues;
  /** A, b, P and q. */
  readonly matrix: SparseMatrix;
  readonly limits: Stored;
  readonly hessian: SparseMatrix;
  readonly gradient: Stored;
  /** The rows that a method keeps apart. */
  readonly apart: ReadonlySet<number>;
  /** The point that is evaluated and judged. Here a quadratic has one row, its spare one. */
  readonly x: Stored;
  readonly z: Stored;
  readonly s: Stored;
  readonly counts: Record<'variables' | 'quadratics' | 'fits' | 'equalities' | 'firstBound' | 'planes', Index>;
  readonly cones: Table<'head' | 'spare'>;
  readonly owners: Table<'owner'>;
  readonly bounds: Table<'row' | 'variable' | 'entry'>;
  readonly slacks: Table<SlackKey>;
  /** Room that any routine may use until it calls another that does. */
  readonly scratch: Record<'byVariable' | 'byRow', Stored[]>;
  /** Only in the kernels that smooth. */
  readonly barrier?: Barrier;
  /** The steps of loading. */
  readonly loading: Record<'entries' | 'centers' | 'radii', Sums> & { prices: Table<'price' | 'stiffness'> };

  constructor(
    readonly pattern: Pattern,
    strides: Strides,
    chooseApart: (form: ConicForm) => ReadonlySet<number>,
    spend: OrderingRules['spend'],
    smooths: boolean = false,
  ) {
    const storage = (this.storage = new Storage(strides));
    const { variables, quadratics } = pattern.sizes;
    this.given = new GivenFields(storage, pattern);
    const statement = new Statement(storage, this.given, pattern);
    const form = (this.form = new ConicForm(storage, statement, variables, spend));
    const { rows, columns, marks } = form;
    this.apart = chooseApart(form);
    const entries = rows.map((row) => row.entries);
    this.matrix = new SparseMatrix(storage, 'matrix', entries, (row) => this.apart.has(row));
    this.limits = storage.vector('limits', rows.length).bind(rows.map(({ limit }) => limit));
    this.hessian = new SparseMatrix(storage, 'hessian', form.hessian);
    this.gradient = storage.vector('gradient', columns).bind(form.gradient);
    for (const entry of statement.entries) if (entry.at === UNSETTLED) entry.at = storage.place().at;

    this.x = storage.vector('x', columns);
    [this.z, this.s] = ['z', 's'].map((name) => storage.vector(name, rows.length));
    this.scaling = new Scaling(storage, statement, form);
    this.quadratics = new QuadraticValues(storage, form, this.z);
    const scratch = (name: string, length: number, count: number): Stored[] =>
      Array.from({ length: count }, (_, k) => storage.vector(`${name} ${k}`, length));
    this.scratch = { byVariable: scratch('by variable', columns, 6), byRow: scratch('by row', rows.length, 3) };
    this.counts = storage.counts('model', { variables, quadratics, ...marks });

    this.cones = storage.table('cones', ['head', 'spare']);
    for (const cone of form.cones) this.cones.add(cone);
    this.owners = storage.table('owners', ['owner']);
    for (const row of rows) this.owners.add(row);
    this.bounds = storage.table('bounds', ['row', 'variable', 'entry']);
    for (let row = marks.firstBound; row < marks.planes; row++) {
      for (const [variable, entry] of entries[row]) this.bounds.add({ row, variable, entry });
    }
    this.slacks = storage.table('slacks', ['variable', 'owner', 'row', 'bound', 'sign', 'entry', 'price', 'stiffness']);
    for (const slack of form.slacks)
      this.slacks.add({ ...slack, sign: slack.sign === 1 ? storage.one : storage.minusOne });
    this.loading = this.planLoading(statement);
    if (smooths) this.barrier = new Barrier(this);
  }

  /** From `from` on: 0 for all, or the number of quadratics for those that the caller stated as cones. */
  eachCone(from: IndexLike, body: (cone: ConeRows, k: Index) => void, to?: IndexLike): void {
    this.cones.each(
      ({ head, spare }, k) => body({ head, spare, tails: (visit) => loop(head.add(1), spare, visit) }, k),
      from,
      to,
    );
  }

  eachQuadratic(body: (cone: ConeRows, k: Index) => void): void {
    this.eachCone(0, body, this.counts.quadratics);
  }

  eachEquality(body: (row: Index) => void): void {
    loop(this.counts.fits, this.counts.equalities, body);
  }

  eachPlane(body: (row: Index) => void): void {
    loop(this.counts.equalities, this.counts.planes, body);
  }

  /** Brings x within its bounds, and puts it on those that `binds` picks by their slack. */
  clamp(lanes: Mask, binds: (row: Index, slack: Num) => Mask = (_, slack) => slack.lt(0)): void {
    const { x, limits } = this;
    this.bounds.each(({ row, variable, entry }) => {
      const [limit, slope] = [limits.get(row), numberAt(entry)];
      const moves = lanes.and(binds(row, limit.mulSub(slope, x.get(variable)))).and(slope.ne(0));
      x.setWhere(variable, moves, limit.div(slope).add(0));
    });
  }

  /** Sets s, and the cost's and the quadratics' values and slopes, at x. */
  evaluate(): void {
    evaluate(this);
  }

  /** into = the Lagrangian's slope at the point that was evaluated last. */
  findSlope(into: Vector): void {
    this.matrix.multiplyTransposed(into, this.z);
    assign(into, (j) => into.get(j).add(this.quadratics.costSlope.get(j)));
  }

  private planLoading(statement: Statement): ConicModel['loading'] {
    const { storage, form } = this;
    const { one, zero, minusOne } = storage;
    const [entries, centers, radii] = ['entry sums', 'center sums', 'radius sums'].map(
      (name) => new Sums(storage, name),
    );
    const byLength = [...statement.entries].sort((a, b) => a.products.length - b.products.length);
    for (const entry of byLength) entries.set(entry.products, entry);
    form.quadratics.forEach(({ center, entries, limit }, owner) => {
      for (const [j, { given, scaled, negated }] of center) {
        centers.set([[centers.set([[given, this.scaling.perUnit.place(j)]], scaled), minusOne]], negated);
      }
      const steepness = [...entries.values()].map((entry) => [entry, entry] as const);
      if (owner > 0) radii.set([[limit, one], [limit, one], ...steepness], form.radii.place(owner - 1));
    });
    const prices = storage.table('given prices', ['price', 'stiffness']);
    for (const { given } of form.slacks) prices.add({ price: given.price ?? zero, stiffness: given.stiffness ?? zero });
    return { entries, centers, radii, prices };
  }
}

const evaluate = routine('evaluate', (model: ConicModel): void => {
  const { x, s, limits, quadratics } = model;
  quadratics.evaluate(x);
  model.matrix.multiply(s, x);
  assign(s, (row) => limits.get(row).sub(s.get(row)));
  model.eachQuadratic(({ spare }, k) => s.set(spare, quadratics.values.get(k.add(1)).neg()));
});
