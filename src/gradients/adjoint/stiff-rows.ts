// A broken row with a stiffness adds stiffness * q^2 / 2 to the quadratic that u minimises, where q is its give. Added
// to K as it stands, a large one would wipe out K's own digits. So such a row first takes a slot, whose pivot variable
// then stands for q. Its stiffness lands on the diagonal, where any size is harmless.

import {
  addScaled,
  assign,
  dot,
  each,
  largestOf,
  loop,
  packedRow,
  pick,
  put,
  routine,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { eachActive } from './active-rows.js';
import { enterRow, reduceRow, type Echelon } from './echelon.js';
import { OVERWHELMING, STRENGTH_BAND, STRENGTH_BANDS } from './thresholds.js';

/** Makes each lane's row s the incoming one, or zero where that is row 0. */
const takeRow = routine('takeRow', ({ model, incoming }: Echelon, s: Num): void => {
  model.gatherSlope(incoming, s);
  assign(incoming, (j) => s.gt(0).select(incoming.get(j), 0));
});

/** Visits the rows that each lane chooses. A lane that has run out gets row 0. */
function eachChosen(echelon: Echelon, isChosen: (s: Index) => Mask, visit: (s: Num) => void): void {
  const { model } = echelon;
  eachActive(
    model,
    (note) =>
      loop(1, model.rows, (s) => {
        const chosen = isChosen(s);
        when(chosen, () => note(s, chosen));
      }),
    (s) => {
      takeRow(echelon, s);
      visit(s);
    },
  );
}

/** After the hard rows. The strongest come first, since a row that gets no slot is added to those that imply it. */
export const enterStiffRows = routine('enterStiffRows', (echelon: Echelon): void => {
  const { model, broken } = echelon;
  const { strengths } = broken;
  loop(0, STRENGTH_BANDS, (band) => {
    const strongest = largestOf(model.rows, (s) => strengths.get(s));
    const least = band
      .toNumber()
      .lt(STRENGTH_BANDS - 1)
      .select(strongest.mul(1 / STRENGTH_BAND), 0)
      .max(OVERWHELMING);
    eachChosen(
      echelon,
      (s) => strengths.get(s).ge(least),
      (s) => {
        enterRow(echelon, s);
        put(strengths, s, 0);
      },
    );
  });
});

/** Visits each stiff row in the variables that the slots leave, where its give is incoming'u - beta. */
function eachReduced(echelon: Echelon, visit: (s: Num, beta: Num) => void): void {
  eachChosen(
    echelon,
    (s) => echelon.broken.stiffnesses.get(s).gt(0),
    (s) => visit(s, s.gt(0).select(reduceRow(echelon, s), 0)),
  );
}

/** Adds their terms to g'u + u'K u / 2, once the slots have been put into it. */
export const addStiffRows = routine('addStiffRows', (echelon: Echelon, K: Vector, g: Vector, curvature: Vector): void =>
  eachReduced(echelon, (s, beta) => {
    const [row, stiffness] = [echelon.incoming, pick(echelon.broken.stiffnesses, s)];
    addScaled(g, stiffness.mul(beta).neg(), row);
    each(row.length, (i) => {
      const weight = stiffness.mul(row.get(i));
      addScaled(packedRow(K, i), weight, row);
      curvature.set(i, curvature.get(i).mulAdd(weight, row.get(i)));
    });
  }),
);

/** From u in the variables that the slots leave, where a small give is no difference of large terms. */
export const findStiffGives = routine('findStiffGives', (echelon: Echelon, u: Vector): void =>
  eachReduced(echelon, (s, beta) => put(echelon.broken.gives, s, dot(echelon.incoming, u).sub(beta))),
);
