// The whole solve of one group of instances: the attempts, and in each the path, the proofs and the finish.

import { fill, has, mask, maskVariable, readOrZero, when, whileAny, type Mask } from '../../kernel/language.js';
import { writeAnswer } from '../../model/conic/answer.js';
import { load, type Loaded } from '../../model/conic/load.js';
import { takePoint } from '../../model/conic/outputs.js';
import { thresholds } from '../../model/thresholds.js';
import { centre } from './centre.js';
import { adopt, finish } from './finish.js';
import { iterate } from './iterate.js';
import type { InteriorMethod } from './method.js';
import { tryCertificate, tryRay } from './proofs.js';
import { begin } from './start.js';

export function interiorKernel(method: InteriorMethod): void {
  const { model, schedule } = method;
  findAnswer(method, (lanes, loaded, keepsUnits) => {
    when(has('start.x'), () => schedule.waits.finish.set(readStart(method).andNot(keepsUnits)));
    if (model.barrier) {
      attempt(method, centre, keepsUnits);
      // Only the embedding can prove that there is no answer, and it does so without the barrier.
      model.barrier.raise(mask(false));
      schedule.admit(lanes.and(method.answer.hasStatus('iteration-limit')).and(schedule.hasIterationsLeft()), loaded);
    }
    attempt(method, iterate, keepsUnits, () => tryProofs(method, loaded));
  });
  writeAnswer(method.answer);
}

/** Leaves the smoothed problem's answer in `method.answer`, from no start and with no proofs. */
export function solveSmoothed(method: InteriorMethod): void {
  findAnswer(method, (_lanes, _loaded, keepsUnits) => attempt(method, centre, keepsUnits));
}

/** Searches in the method's own units, and if need be in the caller's. */
function findAnswer(method: InteriorMethod, search: (lanes: Mask, loaded: Loaded, keepsUnits: Mask) => void): void {
  const { model, answer, schedule } = method;
  const [lanes, keepsUnits] = [maskVariable(true), maskVariable(false)];
  answer.clear();
  whileAny(
    () => lanes,
    () => {
      const loaded = load(model, keepsUnits);
      model.barrier?.raise(lanes);
      schedule.admit(lanes, loaded, model.barrier && mask(true));
      method.hasRay.set(false);
      search(lanes, loaded, keepsUnits);
      keepOrigin(method, lanes);
      lanes.require(schedule.deservesAnotherAttempt(loaded.rescaled));
      keepsUnits.set(true);
    },
  );
}

/** A lane that has measured no point gets the one nearest to 0 within its bounds. */
function keepOrigin({ model, answer }: InteriorMethod, lanes: Mask): void {
  const pointless = lanes.and(answer.hasStatus('iteration-limit')).and(answer.residual.get().ge(thresholds().huge));
  when(pointless, () => {
    for (const vector of [model.x, model.z]) fill(vector, 0);
    model.clamp(pointless);
    model.evaluate();
    answer.keep(pointless, answer.residual.get(), pointless);
  });
}

/** Makes the caller's start the model's point, and returns the lanes where that is usable. */
function readStart({ answer, kappa }: InteriorMethod): Mask {
  answer.outputs.readPoint('start.x', 'start.');
  const finite = takePoint(answer.outputs);
  readOrZero('start.status', kappa.asVector());
  return finite.and(kappa.get().eq(0));
}

function attempt(method: InteriorMethod, advance: typeof iterate, keepsUnits: Mask, prove?: () => void): void {
  const { schedule } = method;
  whileAny(
    () => schedule.open.get(),
    () => {
      const last = schedule.waiting('finish').and(schedule.atEnd());
      when(schedule.waiting('finish'), () => finish(method, schedule.waiting('finish'), keepsUnits));
      schedule.open.setWhere(last, false);
      schedule.endWait();

      const cold = schedule.running().andNot(schedule.started.get());
      when(cold, () => begin(method, cold));
      const mayWait = maskVariable(cold.or(schedule.atEnd()));
      whileAny(
        () => schedule.running(),
        () => {
          advance(method, mayWait);
          mayWait.set(true);
        },
      );

      prove?.();
      when(schedule.waiting('finish'), () => adopt(method));
    },
  );
}

function tryProofs(method: InteriorMethod, { shifted }: Loaded): void {
  const { schedule } = method;
  when(schedule.waiting('certificate'), () => tryCertificate(method, schedule.waiting('certificate'), shifted));
  when(schedule.waiting('ray'), () => tryRay(method, schedule.waiting('ray')));
}
