// The couplings of a batch that shares its cost's matrix and its linear rows, in the uniform region.

import {
  copy,
  eachDot,
  fill,
  pick,
  combine,
  type Terms,
  type UniformVector,
  index,
  mask,
  num,
  readOrZero,
  scoped,
  when,
  type Index,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { factoriseShifted } from '../../../model/coefficients/convexity.js';
import { Factor } from '../../../model/factor.js';
import { readMatrix } from '../../../model/fields.js';
import { HEADER, UniformField, type Soundness, type UniformLayout } from '../../../model/uniform.js';
import type { FieldName } from '../../../problem/layout.js';

/** A record for each direction, in the caller's units. A lane that finds the same for itself gets the same bits. */
export class CouplingTable extends UniformField {
  private readonly K: Factor;
  private readonly normals: Vector;
  private readonly yielded: Vector;
  private readonly rows: Record<'inequalities' | 'planes', Index>;

  constructor(region: UniformLayout, field: FieldName, length: number) {
    super(region, field, length, HEADER + length, 'couplings');
    const { layout, shape } = region;
    const [variables, planes] = length > 0 ? [shape.variables, shape.inequalities + shape.equalities] : [0, 0];
    this.K = Factor.reserve(layout, 'couplings factor', variables);
    this.normals = layout.vector('couplings normals', planes * variables);
    this.yielded = layout.vector('couplings yield', variables);
    this.rows = layout.counts('couplings', { inequalities: shape.inequalities, planes });
  }

  override prepare(): void {
    const { region, K, normals } = this;
    when(this.count, () => {
      const [n, { inequalities, planes }] = [region.variables, this.rows];
      scoped(() => readMatrix(region, this.field, index(0), K.matrix, region.fullMatrices));
      factoriseShifted(K, num(1), mask(true));
      readOrZero('inequality.a', normals.slice(0, inequalities.mul(n)));
      readOrZero('equality.a', normals.slice(inequalities.mul(n), planes.mul(n).sub(inequalities.mul(n))));
      super.prepare();
    });
  }

  /** One of a direction's couplings. */
  pick(direction: Num, other: Num): Num {
    return pick(this.first(), other.mulAdd(direction, this.record(0).length.toNumber()));
  }

  /** into = a weighted sum of directions' couplings. */
  combine(into: Vector, terms: Terms): void {
    combine(into, this.first(), terms, this.record(0).length);
  }

  private first(): UniformVector {
    return this.record(0).slice(HEADER, this.count);
  }

  protected fill(k: Index, record: Vector): Soundness {
    const { K, normals, yielded } = this;
    const [n, { planes }, couplings] = [this.region.variables, this.rows, record.slice(HEADER, this.count)];
    when(
      k.lt(planes),
      () => copy(yielded, normals.row(k, n)),
      () => {
        fill(yielded, 0);
        yielded.set(k.sub(planes), 1);
      },
    );
    K.solve(yielded);
    eachDot(
      planes,
      (row) => normals.row(row, n),
      yielded,
      (product, row) => couplings.set(row, product),
    );
    copy(couplings.slice(planes, this.count.sub(planes)), yielded);
    // The matrices' own records say whether they are.
    return { finite: mask(true), tame: mask(true) };
  }
}
