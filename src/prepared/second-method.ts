// The handover of a prepared solver: the other method, compiled up front, takes one instance at a time.

import { quickEngine } from '../engines/auto.js';
import type { Binding } from '../engines/binding.js';
import type { Numbers } from '../engines/streams.js';
import { secondTryFor, VERDICTS, type SecondTry } from '../methods/handover/rules.js';
import { interior } from '../methods/interior/access.js';
import type { Batch, Stream } from '../problem/batch.js';
import { InputError } from '../problem/errors.js';
import type { FieldName } from '../problem/layout.js';
import type { Options } from '../problem/options.js';
import { columnsOf } from '../problem/solution.js';
import { bindPlan } from './engine.js';
import { COLD, planMethod, type MethodPlan, type Plan } from './plan.js';

/** An array of the whole batch, and its twin that holds one instance. */
interface Twins {
  whole: Numbers;
  one: Numbers;
}

/** Nothing if no second method applies, or if that refuses the problem, as the dual one does cones. */
export function secondMethodFor(first: Plan, options: Options): SecondMethod | undefined {
  const { batch, varying, job } = first;
  const rule = interior.parts && batch.count > 0 && secondTryFor(batch, options, first.method);
  if (!rule) return undefined;
  const fields: Batch['fields'] = { ...batch.fields };
  const [changing, twins] = [new Set(varying), [] as Twins[]];
  for (const [name, { data, size, stride }] of Object.entries(batch.fields) as [FieldName, Stream][]) {
    if (stride === 0) continue;
    fields[name] = { data: data.slice(0, size), size, stride };
    twins.push({ whole: data, one: fields[name].data });
    changing.add(name);
  }
  try {
    const plan = planMethod({ ...batch, count: 1, fields }, changing, rule.method, options, job.precision);
    return new SecondMethod(first, rule, plan, twins, bindPlan(plan, quickEngine(), 1).binding);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

export class SecondMethod {
  /** Whether it must see a batch whose instances are all solved. */
  readonly takesSolved: boolean;
  private readonly columns: Twins[];
  private readonly startPorts: string[];
  private readonly startStatus: Numbers;

  constructor(
    private readonly first: MethodPlan,
    private readonly rule: SecondTry,
    private readonly plan: MethodPlan,
    private readonly fields: readonly Twins[],
    readonly binding: Binding,
  ) {
    const ones = columnsOf(plan.solution);
    this.takesSolved = rule.takes.includes(0);
    this.columns = columnsOf(first.solution).map((whole, k) => ({ whole, one: ones[k] }));
    this.startPorts = plan.carried.map(({ input }) => input).filter((port) => rule.polishes || port === 'start.status');
    this.startStatus = plan.job.inputs['start.status']!.data;
  }

  takes(i: number): boolean {
    return this.rule.takes.includes(this.first.solution.status[i]);
  }

  /** Makes instance i the one that the binding runs. */
  load(i: number): void {
    const { fields, columns, startPorts, plan } = this;
    const { polishes } = this.rule;
    for (let k = 0; k < fields.length; k++) pick(fields[k], i);
    for (let k = 0; k < plan.sums.length; k++) plan.sums[k].run();
    if (polishes) for (let k = 0; k < columns.length; k++) pick(columns[k], i);
    this.startStatus[0] = polishes ? plan.solution.status[0] : COLD;
    for (let k = 0; k < startPorts.length; k++) this.binding.reload(startPorts[k]);
  }

  /** Once the binding has run: replaces the first method's answer to instance i, if this one is worth more. */
  store(i: number): void {
    const { columns, rule } = this;
    const { status, iterations } = this.plan.solution;
    if (rule.polishes) iterations[0] += this.first.solution.iterations[i];
    if (rule.polishes || VERDICTS.includes(status[0])) for (let k = 0; k < columns.length; k++) put(columns[k], i);
  }
}

function pick({ whole, one }: Twins, i: number): void {
  for (let k = 0; k < one.length; k++) one[k] = whole[i * one.length + k];
}

function put({ whole, one }: Twins, i: number): void {
  whole.set(one, i * one.length);
}
