// The geometry of a step inside the cones: Nesterov and Todd's scaling, the room that is left, and Mehrotra's corrector.
// J negates a cone's tails, and the depth of v is v'Jv.

import { loop, num, routine, variable, type Index, type Num, type Vector } from '../../kernel/language.js';
import type { ConeRows } from '../../model/conic/model.js';
import type { InteriorMethod } from './method.js';

/** Several sums over a cone's tails, in one pass. */
export function sumTails(cone: ConeRows, count: number, products: (row: Index) => [Num, Num][]): Num[] {
  const sums = Array.from({ length: count }, () => variable(0));
  cone.tails((row) => products(row).forEach(([one, other], k) => sums[k].addProduct(one, other)));
  return sums;
}

/** Gives a cone's rows the weights of weight (2 w w' - J), where w is its axis. */
export function weighCone(weights: Vector, cone: ConeRows, weight: Num): void {
  weights.set(cone.head, weight.neg());
  cone.tails((row) => weights.set(row, weight));
  weights.set(cone.spare, weight.add(weight));
}

/** Sets the system to the H with H z = s. Returns s'z. */
export const scale = routine('scale', ({ model, system, s, z, perS, perZ, kappa }: InteriorMethod): Num => {
  const { weights, axes } = system;
  const gap = variable(0);
  system.weighFitsAndEqualities(kappa.get().max(1));
  model.eachPlane((row) => {
    const [slack, push] = [s.get(row), z.get(row)];
    const product = slack.mul(push);
    const both = num(1).div(product);
    gap.set(gap.add(product));
    perS.set(row, both.mul(push));
    perZ.set(row, both.mul(slack));
    weights.set(row, both.mul(push).mul(push));
  });
  model.eachCone(0, (cone) => {
    const { head } = cone;
    const [ss, zz, sz] = sumTails(cone, 3, (row) => {
      const [slack, push] = [s.get(row), z.get(row)];
      return [
        [slack, slack],
        [push, push],
        [slack, push],
      ];
    });
    const [s0, z0] = [s.get(head), z.get(head)];
    const [sSize, zSize] = [ss.neg().mulAdd(s0, s0).sqrt(), zz.neg().mulAdd(z0, z0).sqrt()];
    const [product, both] = [sz.mulAdd(s0, z0), num(1).div(sSize.mul(zSize))];
    const [perSSize, perZSize] = [both.mul(zSize), both.mul(sSize)];
    const norm = num(1).div(num(2).mulAdd(product.add(product), both).sqrt());
    const [sShare, zShare] = [perSSize.mul(norm), perZSize.mul(norm)];
    gap.set(gap.add(product));
    perS.set(head, perSSize.mul(perSSize));
    perZ.set(head, perZSize.mul(perZSize));
    axes.set(head, z0.mul(zShare).mulAdd(s0, sShare));
    cone.tails((row) => axes.set(row, z.get(row).mul(zShare).mulSub(s.get(row), sShare)));
    weighCone(weights, cone, zSize.mul(perSSize));
  });
  system.formSpareRows();
  return gap;
});

/** Sets dz and ds from a sum of the three directions, and returns 1 over the longest step that stays in the cones. */
export const findBlocking = routine(
  'findBlocking',
  (method: InteriorMethod, last: Vector, residualShare: Num, affineShare: Num): Num => {
    const { model, system, s, z, ds, dz, perS, perZ, misfit } = method;
    const [u, v, c] = [method.directions.residual, method.directions.affine, last].map((room) => system.parts(room));
    const blocking = variable(0);
    // ds comes from the rows. From H dz it would lose digits near the answer.
    const combine = (row: Index): [Num, Num] => {
      const pushed = c.z.get(row).mulAdd(residualShare, u.z.get(row)).mulAdd(affineShare, v.z.get(row));
      const image = c.image.get(row).mulAdd(affineShare, v.image.get(row));
      const slackened = image.neg().mulSub(residualShare, u.image.get(row).add(misfit.get(row)));
      dz.set(row, pushed);
      ds.set(row, slackened);
      return [slackened, pushed];
    };
    model.eachPlane((row) => {
      const [slackened, pushed] = combine(row);
      blocking.raiseTo(
        slackened
          .mul(perS.get(row))
          .min(pushed.mul(perZ.get(row)))
          .neg(),
      );
    });
    model.eachCone(0, (cone) => {
      const sums = sumTails(cone, 4, (row) => {
        const [slackened, pushed] = combine(row);
        return [
          [slackened, slackened],
          [slackened, s.get(row)],
          [pushed, pushed],
          [pushed, z.get(row)],
        ];
      });
      combine(cone.head).forEach((change, k) => {
        const [start, perDepth] = [[s, z][k].get(cone.head), [perS, perZ][k].get(cone.head)];
        const [curve, fall] = [
          sums[2 * k].mulSub(change, change).mul(perDepth),
          sums[2 * k + 1].mulSub(change, start).mul(perDepth),
        ];
        blocking.raiseTo(fall.add(curve.mulAdd(fall, fall).max(0).sqrt()));
      });
    });
    return blocking;
  },
);

/**
 * Sets the corrector's bottom to c = s + (ds dz - target) / z, with the products and the quotient of the scaled cone.
 * The predictor also moved tau by `growth`, and `trust` is the share of ds dz that counts. A barrier's weight
 * adds to the target. Returns z'c.
 */
export const setCorrector = routine(
  'setCorrector',
  (method: InteriorMethod, growth: Num, target: Num, trust: Num): Num => {
    const { model, system, s, z, ds, dz, perZ } = method;
    const { axes } = system;
    const { z: bottom, image: scaledZ } = system.parts(method.directions.corrector);
    const changeOfS = (row: Index): Num => ds.get(row).mulAdd(growth, s.get(row)).mul(trust);
    const changeOfZ = (row: Index): Num => dz.get(row).mulAdd(growth, z.get(row));
    const targetOf = (row: Index, degree: number): Num =>
      model.barrier ? target.mulAdd(degree, model.barrier.weights.get(row)) : target;
    const total = variable(0);
    const set = (row: Index, value: Num): void => {
      bottom.set(row, value);
      total.addProduct(value, z.get(row));
    };
    loop(0, model.counts.equalities, (row) => bottom.set(row, 0));
    model.eachPlane((row) =>
      set(row, s.get(row).mulAdd(targetOf(row, 1).neg().mulAdd(changeOfS(row), changeOfZ(row)), perZ.get(row))),
    );

    // The root W of H reflects v to the head v0 w0 - w'v, and the tails v - w (v0 + head) / (1 + w0). W^-1 has -w for w.
    model.eachCone(0, (cone) => {
      const { head } = cone;
      const [w0, z0, ds0, dz0] = [axes.get(head), z.get(head), changeOfS(head), changeOfZ(head)];
      const perReflection = num(1).div(w0.add(1));
      const [wds, wdz, wz] = sumTails(cone, 3, (row) =>
        [changeOfS(row), changeOfZ(row), z.get(row)].map((v) => [v, axes.get(row)]),
      );
      const [a0, b0, lambda0] = [wds.mulAdd(w0, ds0), wdz.neg().mulAdd(w0, dz0), wz.neg().mulAdd(w0, z0)];
      const [aShift, bShift, lambdaShift] = [a0.add(ds0), b0.add(dz0), lambda0.add(z0)].map((sum) =>
        sum.mul(perReflection),
      );
      const [ab, lambdaP, wP, wLambda] = sumTails(cone, 4, (row) => {
        const w = axes.get(row);
        const [a, b, lambda] = [
          changeOfS(row).mulAdd(w, aShift),
          changeOfZ(row).mulSub(w, bShift),
          z.get(row).mulSub(w, lambdaShift),
        ];
        const product = a0.mul(b).mulAdd(b0, a);
        bottom.set(row, product);
        scaledZ.set(row, lambda);
        return [
          [a, b],
          [lambda, product],
          [w, product],
          [w, lambda],
        ];
      });
      const [perDepth, perLambda] = [perZ.get(head), num(1).div(lambda0)];
      const y0 = lambdaP.neg().mulAdd(lambda0, ab.mulAdd(a0, b0)).mul(perDepth);
      const top = w0.mul(y0).mulSub(wP.mulSub(y0, wLambda), perLambda);
      const [shift, centring] = [top.add(y0).mul(perReflection), targetOf(cone.spare, 2).mul(perDepth)];
      set(head, s.get(head).add(top).mulSub(centring, z0));
      cone.tails((row) => {
        const y = bottom.get(row).mulSub(y0, scaledZ.get(row)).mul(perLambda);
        set(row, s.get(row).add(y).mulSub(axes.get(row), shift).mulAdd(centring, z.get(row)));
      });
    });
    return total;
  },
);
