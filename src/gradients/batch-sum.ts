// Sums the gradients of shared fields over a batch, in float64, as the adjoint's pieces arrive.
//
// A kernel sums each whole run of instances, and the runs' sums are added in order. The instances after the last whole
// run are summed in JavaScript, so a batch shorter than a run builds no kernel for its sum.

import type { Batch } from '../problem/batch.js';
import type { FieldName } from '../problem/layout.js';
import type { Options } from '../problem/options.js';
import { carve } from '../problem/slab.js';
import type { FloatArray } from '../problem/types.js';
import { chooseRunner } from '../methods/runners.js';
import { isFactored, portOf, writtenSize } from './adjoint-job.js';
import { addRows, addTriangles } from './finish.js';
import { PlainSum } from './plain-sum.js';
import { planSum, sumJob, type Rows, type SharedField, type SumPlan } from './sum-job.js';
import { RUN_LENGTH, SUMS_PORT } from './sum-kernel.js';

type Choices = Pick<Options, 'engine' | 'threads'>;

const NO_NUMBERS = new Float64Array(0);

export class BatchSum {
  private readonly fields: SharedField[];
  private readonly choices: Choices;
  /** The rows of a run that has begun, by port, and how many instances it has so far. */
  private readonly waiting: Record<string, FloatArray> = {};
  private waitingCount = 0;
  /** The sum of the whole runs, laid out as their kernel writes it. */
  private runs?: { plan: SumPlan; total: Float64Array };

  constructor(
    private readonly batch: Batch,
    names: readonly FieldName[],
    { engine, threads }: Choices,
  ) {
    this.fields = names.map((name) => ({ name, port: portOf(batch, name), written: writtenSize(batch, name) }));
    // The rows are in host memory by now, so a GPU would gain nothing.
    this.choices = { engine: engine === 'wasm' || engine === 'native' ? engine : 'auto', threads };
  }

  /** Takes what the adjoint wrote, by port, for the next `count` instances. */
  add(rows: Rows, count: number): void {
    if (this.fields.length === 0) return;
    const head = this.waitingCount > 0 ? Math.min(count, RUN_LENGTH - this.waitingCount) : 0;
    this.hold(rows, 0, head);
    if (this.waitingCount === RUN_LENGTH) {
      this.addRuns(this.waiting, 0, 1);
      this.waitingCount = 0;
    }
    const runs = Math.floor((count - head) / RUN_LENGTH);
    if (runs > 0) this.addRuns(rows, head, runs);
    this.hold(rows, head + runs * RUN_LENGTH, count);
  }

  /** Each field's sum, in a new array of the field's own size. */
  finish(): [FieldName, Float64Array][] {
    const { batch, fields, runs, waitingCount } = this;
    const rest = new PlainSum(
      batch,
      fields.map(({ name }) => name),
    );
    if (waitingCount > 0) {
      rest.add(
        Object.fromEntries(
          fields.map(({ port, written }) => [port, this.waiting[port].subarray(0, waitingCount * written)]),
        ),
      );
    }
    for (const [name, sum] of runs ? rest.finish() : []) {
      const [{ total }, place] = [runs!, runs!.plan.kernel.places[name] ?? 0];
      if (isFactored(name)) addTriangles(sum, total, place, batch.variables);
      else addRows(sum, total.subarray(place, place + sum.length));
    }
    return rest.finish();
  }

  private hold(rows: Rows, first: number, end: number): void {
    if (first === end) return;
    for (const { port, written } of this.fields) {
      const waiting = (this.waiting[port] ??= carve(Math.min(RUN_LENGTH, this.batch.count) * written));
      waiting.set(rows[port].subarray(first * written, end * written), this.waitingCount * written);
    }
    this.waitingCount += end - first;
  }

  private addRuns(rows: Rows, first: number, count: number): void {
    if (!this.runs) {
      const plan = planSum(this.batch.variables, this.fields);
      this.runs = { plan, total: carve(plan.kernel.outputSize) };
    }
    const { plan, total } = this.runs;
    const job = sumJob(plan, rows, first, count, NO_NUMBERS);
    const take = (sums: Rows): void => addRows(total, sums[SUMS_PORT]);
    chooseRunner(this.choices, job).runInPieces(job, { scratch: [SUMS_PORT], take }, this.choices);
  }
}
