// Reads each lane's instance into the work array, unscaled, and finds out whether it is valid.

import {
  assign,
  call,
  eachBlock,
  fill,
  has,
  loop,
  maskVariable,
  num,
  packSymmetric,
  range,
  read,
  readOrZero,
  routine,
  when,
  type IndexLike,
  type Mask,
  type MaskVariable,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { NO_LIMIT } from '../../../problem/batch.js';
import { byKind, centerOf, count, firstEquality, linearOf, matrixOf, work } from '../state.js';

/** Joined in pairs, since in one long chain each test would wait for the last. */
function allFinite(entries: Num[]): Mask {
  const half = entries.length >> 1;
  return half === 0 ? entries[0].isFinite() : allFinite(entries.slice(0, half)).and(allFinite(entries.slice(half)));
}

function requireFinite(valid: MaskVariable, vector: Vector): void {
  eachBlock(vector.length, 4, (run) => valid.require(allFinite(run.map((i) => vector.get(i)))));
}

/** Packs `work.square` as row s's matrix. `work.chosen` is left with the lanes where it is finite. */
function packMatrix(row: IndexLike): void {
  call('packMatrix', [row], (s) => {
    const finite = maskVariable(true);
    packSymmetric(matrixOf(s), work.square, count.variables, (entries) => finite.require(allFinite(entries)));
    work.chosen.setMask(finite);
  });
}

export const loadCost = routine('loadCost', () => {
  readOrZero('objective.a', work.square);
  packMatrix(0);
  const valid = maskVariable(work.chosen.getMask());
  read('objective.b', linearOf(0));
  requireFinite(valid, linearOf(0));
  work.costValid.setMask(valid);
  // The cost's own constant is added back at the end, so that it costs no digits.
  work.constants.set(0, 0);
  work.isOn.set(0, 1);
});

export const loadConstraints = routine('loadConstraints', () => {
  const n = count.variables;
  const valid = maskVariable(true);
  loop(0, count.quadratics, (k) => {
    read('quadratic.a', work.square, k.mul(work.square.length));
    packMatrix(k.add(1));
    valid.require(work.chosen.getMask());
  });
  const linearsFrom = (first: IndexLike, rows: IndexLike): Vector => work.linears.slice(n.mul(first), n.mul(rows));
  readOrZero('quadratic.b', linearsFrom(1, count.quadratics));
  const constants = byKind(work.constants);
  when(count.quadratics, () => read('quadratic.c', constants.quadratic));
  when(count.inequalities, () => {
    read('inequality.a', linearsFrom(count.curved, count.inequalities));
    read('inequality.b', constants.inequality);
  });
  when(count.equalities, () => {
    read('equality.a', linearsFrom(firstEquality(), count.equalities));
    read('equality.b', constants.equality);
  });
  when(count.lowers, () => read('bounds.lower', constants.lower));
  when(count.uppers, () => read('bounds.upper', constants.upper));
  for (const limit of [constants.inequality, constants.equality, constants.upper]) {
    assign(limit, (k) => limit.get(k).neg());
  }
  requireFinite(valid, linearsFrom(1, count.dense.sub(1)));
  requireFinite(valid, constants.equality);
  range(1, count.rows, (s) => {
    const constant = work.constants.get(s);
    const off = constant.le(-NO_LIMIT).andNot(constant.isNaN());
    valid.require(off.or(constant.isFinite()));
    work.isOn.cell(s).setMask(off.not());
  });
  fill(byKind(work.isOn).equality, 1);
  work.rowsValid.setMask(valid);
});

/** The parts that play no role in scaling, in the units already found. */
export const loadCenters = routine('loadCenters', () => {
  readOrZero('objective.c', work.costConstant.asVector());
  const valid = maskVariable(work.costConstant.get().isFinite());
  when(count.centred, () => {
    const n = count.variables;
    readOrZero('objective.center', centerOf(0));
    when(has('quadratic.center'), () => read('quadratic.center', work.centers.slice(n, n.mul(count.quadratics))));
    const perUnit = work.scratchA;
    assign(perUnit, (i) => num(1).div(work.units.get(i)));
    loop(0, count.centred, (s) => {
      const center = centerOf(s);
      requireFinite(valid, center);
      assign(center, (i) => center.get(i).mul(perUnit.get(i)));
    });
  });
  work.centersValid.setMask(valid);
});
