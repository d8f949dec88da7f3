// Which lanes of a group do what. A lane is "running" while it follows the path.
//
// One that is ready for the finish, or for a proof, "waits" until no other runs, so that the group does those once.
// An instance that does not finish makes another attempt in the caller's own units, within the same `maxIterations`.

import { setting, type Cell, type Flag, type Mask } from '../../kernel/language.js';
import type { Storage } from '../../kernel/sparse/storage.js';
import type { ConicAnswer } from '../../model/conic/answer.js';
import type { Loaded } from '../../model/conic/load.js';
import { thresholds } from '../../model/thresholds.js';
import type { Status } from '../../problem/statuses.js';
import { MOST_FINISH_STEPS, PATIENCE } from './thresholds.js';

const REASONS = ['finish', 'certificate', 'ray'] as const;

/** What a lane waits for. */
export type Reason = (typeof REASONS)[number];

export class Schedule {
  /** The lane has no verdict yet, and its attempt goes on. */
  readonly open: Flag;
  readonly waits: Record<Reason, Flag>;
  /** It has a point on the path, and that point can move no further. */
  readonly started: Flag;
  readonly stalled: Flag;
  readonly triedFinish: Flag;
  /** The relative gap at that point, and the embedding's gap below which the finish is tried again. */
  readonly error: Cell;
  readonly retryBelow: Cell;
  private readonly lastIteration: Cell;

  constructor(
    storage: Storage,
    private readonly answer: ConicAnswer,
  ) {
    const [finish, certificate, ray] = REASONS.map(() => storage.flag());
    this.waits = { finish, certificate, ray };
    [this.open, this.started, this.stalled, this.triedFinish] = [0, 1, 2, 3].map(() => storage.flag());
    [this.error, this.retryBelow, this.lastIteration] = [0, 1, 2].map(() => storage.cell());
  }

  running(): Mask {
    return REASONS.reduce((lanes, reason) => lanes.andNot(this.waits[reason].get()), this.open.get());
  }

  waiting(reason: Reason): Mask {
    return this.open.get().and(this.waits[reason].get());
  }

  /** Refuses invalid and nonconvex instances, and opens the other lanes. Those of `spares` leave iterations for a later attempt. */
  admit(lanes: Mask, { valid, convex, rescaled }: Loaded, spares: Mask = rescaled): void {
    const done = this.answer.iterations.get();
    this.open.set(lanes);
    this.answer.setStatus(lanes, 'iteration-limit');
    this.conclude(lanes.andNot(convex).and(done.eq(0)), 'nonconvex');
    this.conclude(lanes.andNot(valid), 'invalid');
    for (const flag of [this.started, this.stalled, this.triedFinish]) flag.set(false);
    this.endWait();
    this.error.set(1);
    this.retryBelow.set(thresholds().huge);
    const left = setting('maxIterations').sub(done);
    const share = spares.select(left.mul(0.5).round().max(PATIENCE).min(left), left);
    this.lastIteration.set(done.add(share.sub(MOST_FINISH_STEPS).max(share.mul(0.75).round())));
  }

  count(lanes: Mask): void {
    const { iterations } = this.answer;
    iterations.setWhere(lanes, iterations.get().add(1));
  }

  hasIterationsLeft(): Mask {
    return this.answer.iterations.get().lt(setting('maxIterations'));
  }

  /** The lanes whose next finish is their attempt's last. */
  atEnd(): Mask {
    return this.started.get().and(this.stalled.get().or(this.answer.iterations.get().ge(this.lastIteration.get())));
  }

  endWait(): void {
    for (const reason of REASONS) this.waits[reason].set(false);
  }

  conclude(lanes: Mask, status: Status): void {
    this.answer.setStatus(lanes, status);
    this.open.setWhere(lanes, false);
  }

  /** Scaling can mislead the method, and can magnify the rounding on a diagonal into a negative eigenvalue. */
  deservesAnotherAttempt(rescaled: Mask): Mask {
    const { answer } = this;
    return answer
      .hasStatus('iteration-limit')
      .and(this.hasIterationsLeft())
      .or(answer.hasStatus('nonconvex'))
      .and(rescaled);
  }
}
