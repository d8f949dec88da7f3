// The calls of a prepared solver. All that a blocking one touches exists beforehand, so that it leaves no garbage.

import type { Binding } from '../engines/binding.js';
import type { Control, FusedEngineName } from '../engines/control.js';
import type { Numbers } from '../engines/streams.js';
import { describe, mismatch } from '../problem/errors.js';
import type { Options } from '../problem/options.js';
import type { Result } from '../problem/result.js';
import { columnsOf } from '../problem/solution.js';
import { statusCode, STATUSES } from '../problem/statuses.js';
import { resultOf } from '../solve.js';
import { bindPlan } from './engine.js';
import { COLD, refresh, type Plan } from './plan.js';
import { secondMethodFor, type SecondMethod } from './second-method.js';
import { ValueWriter } from './values.js';

const REFUSALS = {
  busy: 'the prepared solver is busy: await its solveAsync before the next call',
  disposed: 'the prepared solver has been disposed of: prepare another',
};

const TRANSFERRED =
  'an array of the prepared solver has been transferred away: send a copy, such as result.x.data.slice()';

export class Solver {
  readonly result: Result;
  readonly bindings: Binding[];
  /** Whether `result` is the answer of a call that ran to its end. */
  hasAnswer = false;
  private state: 'free' | keyof typeof REFUSALS = 'free';
  private readonly binding: Binding;
  private readonly second: SecondMethod | undefined;
  private readonly writer: ValueWriter;
  private readonly startStatus: Numbers;
  /** The arrays that the caller can reach. */
  private readonly lent: Numbers[];
  private readonly tally = new Int32Array(STATUSES.length);
  /** Whether the last call solved every instance, and the start and the counts still say so. */
  private isSteady = false;

  constructor(
    readonly plan: Plan,
    options: Options & { engine?: FusedEngineName | 'auto' },
  ) {
    const { engine, binding } = bindPlan(plan, options.engine ?? 'auto', options.threads);
    const { solution, method, batch, inputs, job } = plan;
    this.binding = binding;
    this.bindings = [binding];
    try {
      this.second = secondMethodFor(plan, options);
    } catch (error) {
      binding.dispose();
      throw error;
    }
    if (this.second) this.bindings.push(this.second.binding);
    this.result = resultOf({ solution, engine, method }, batch, options);
    this.writer = new ValueWriter(inputs);
    this.startStatus = job.inputs['start.status']!.data;
    this.lent = [...inputs.map(({ stream }) => stream.data), ...columnsOf(solution)].filter(({ length }) => length > 0);
  }

  solve(values: unknown): Result {
    this.begin(values);
    try {
      this.binding.run();
      if (this.isAsBefore()) return this.result;
      this.carryStatuses();
      const { second } = this;
      for (let i = 0; second && i < this.startStatus.length; i++) {
        if (!second.takes(i)) continue;
        second.load(i);
        second.binding.run();
        second.store(i);
      }
    } catch (error) {
      this.abandon();
      throw error;
    }
    return this.conclude();
  }

  async solveAsync(values: unknown, control: Control): Promise<Result> {
    control.signal?.throwIfAborted();
    this.begin(values);
    this.state = 'busy';
    try {
      await this.binding.runAsync(control);
      this.carryStatuses();
      const { second } = this;
      for (let i = 0; second && i < this.startStatus.length; i++) {
        if (!second.takes(i)) continue;
        second.load(i);
        await second.binding.runAsync({ signal: control.signal });
        second.store(i);
      }
      return this.conclude();
    } catch (error) {
      this.abandon();
      throw error;
    } finally {
      if (this.state === 'busy') this.state = 'free';
      else this.free();
    }
  }

  reset(instances: unknown): void {
    this.checkFree();
    const { startStatus } = this;
    if (instances === undefined) startStatus.fill(COLD);
    else {
      checkInstances(instances, startStatus.length);
      for (let k = 0; k < instances.length; k++) startStatus[instances[k]] = COLD;
    }
    this.startChanged('start.status');
  }

  /** The host has written to a carried input. */
  startChanged(port: string): void {
    this.isSteady = false;
    this.binding.reload(port);
  }

  /** Gives everything back, as soon as a call that is running has ended. */
  dispose(): void {
    if (this.state === 'free') this.free();
    this.state = 'disposed';
  }

  checkFree(): void {
    if (this.state !== 'free') throw new Error(REFUSALS[this.state]);
  }

  private begin(values: unknown): void {
    this.checkFree();
    const { lent, plan } = this;
    // An engine may hold the address of each.
    for (let k = 0; k < lent.length; k++) if (lent[k].length === 0) throw new Error(TRANSFERRED);
    if (values !== undefined) this.writer.write(values);
    refresh(plan);
  }

  /** The usual step of a control loop, which leaves nothing to bring up to date. */
  private isAsBefore(): boolean {
    const { status } = this.plan.solution;
    let codes = 0;
    for (let i = 0; i < status.length; i++) codes |= status[i];
    return codes === 0 && this.isSteady;
  }

  /** An instance starts from its last answer only if the first method solved it. */
  private carryStatuses(): void {
    const { startStatus } = this;
    const { status } = this.plan.solution;
    let codes = 0;
    let changes = 0;
    for (let i = 0; i < status.length; i++) {
      if (startStatus[i] !== status[i]) changes++;
      startStatus[i] = status[i];
      codes |= status[i];
    }
    if (changes > 0) this.binding.reload('start.status');
    this.isSteady = codes === 0 && !this.second?.takesSolved;
  }

  private conclude(): Result {
    const { tally } = this;
    const { status } = this.plan.solution;
    tally.fill(0);
    for (let i = 0; i < status.length; i++) tally[status[i]]++;
    for (let code = 0; code < tally.length; code++) this.result.counts[STATUSES[code]] = tally[code];
    this.hasAnswer = true;
    return this.result;
  }

  /** After a failed run, the outputs mix old answers with new ones. None may pass for solved, or be a start. */
  private abandon(): void {
    this.plan.solution.status.fill(statusCode('iteration-limit'));
    this.carryStatuses();
    this.conclude();
    this.hasAnswer = false;
  }

  private free(): void {
    for (const binding of this.bindings.splice(0)) binding.dispose();
  }
}

function checkInstances(given: unknown, count: number): asserts given is ArrayLike<number> {
  const isList = Array.isArray(given) || (ArrayBuffer.isView(given) && 'length' in given);
  if (!isList) throw mismatch('reset: instances', 'a list of indices', describe(given));
  const list = given as ArrayLike<number>;
  for (let k = 0; k < list.length; k++) {
    if (Number.isInteger(list[k]) && list[k] >= 0 && list[k] < count) continue;
    throw mismatch(`reset: instances[${k}]`, `an index from 0 to ${count - 1}`, describe(list[k]));
  }
}
