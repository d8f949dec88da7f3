// The C statements that run one job on a group of instances: from the caller's arrays to its ports, and back.

import { wasm } from '../engines/wasm/runner.js';
import { realLiteral } from '../kernel/c-style/c-family.js';
import { printPortableC } from '../kernel/c-style/portable-c.js';
import { UNIFORM_PORT, type Job } from '../kernel/job.js';
import type { Program, Statement } from '../kernel/program.js';
import type { Sum } from '../prepared/sums.js';
import type { FieldName } from '../problem/layout.js';
import { sumOf, type Terms } from '../problem/multiply-out.js';
import { floatArray } from '../problem/solution.js';
import type { FloatArray } from '../problem/types.js';
import type { Blueprint, ExportedJob, Member } from './blueprint.js';
import type { Constants } from './constants.js';
import { identifierOf } from './names.js';

/** The native engine's 8 gains a fifth on a problem of 6 variables, for 70% more code. */
const UNROLL = 4;

export const NO_DATA = 'constant(NULL, 0)';

/** A member's place among the caller's arrays. */
export const slotOf = (kind: 'FIELD' | 'OUTPUT', { name }: Member): string =>
  `SOLVER_${kind}_${identifierOf(name).toUpperCase()}`;

export const bytesOf = ({ isWhole }: Member): string => `sizeof(${isWhole ? 'int' : 'Real'})`;

/** The group's part of one of the caller's arrays, which is absent if the solver has no such member. */
export function partOf(arrays: string, kind: 'FIELD' | 'OUTPUT', member: Member | undefined): string {
  if (!member) return NO_DATA;
  return `part_of(group, ${arrays}, ${slotOf(kind, member)}, ${member.size}, ${bytesOf(member)})`;
}

export class GroupCall {
  readonly program: Program;
  readonly routines: string;
  private readonly entry: string;
  private readonly job: Job;
  private readonly lines: string[] = [];
  /** The variable that holds each field that varies. */
  private readonly varying = new Map<string, string>();
  /** How many numbers of one instance wait in the workspace, after the work array. */
  private staging = 0;

  constructor(
    kernel: string,
    private readonly exported: ExportedJob,
    private readonly blueprint: Blueprint,
    private readonly constants: Constants,
    /** A condition without which the group is skipped. */
    needed?: string,
  ) {
    if (needed) this.add(`if (!${needed}) continue;`);
    this.job = exported.job;
    this.program = this.job.build({ specialised: true, unroll: UNROLL });
    ({ routines: this.routines, entry: this.entry } = printPortableC(this.program, kernel));
    this.joinFields();
  }

  /** How many numbers of the workspace one lane needs. */
  get numbers(): number {
    return this.workSize + this.staging;
  }

  add(statement: string): void {
    this.lines.push(statement);
  }

  /** Declares a port in the workspace, and gives its variable. */
  stage(label: string, size: number, base?: FloatArray): string {
    const variable = `${identifierOf(label)}_port`;
    const first = base?.some((entry) => entry !== 0) ? this.constants.reals(label, base) : 'NULL';
    this.add(`Port ${variable} = staged(group, ${first}, ${size});`);
    this.staging += size;
    return variable;
  }

  /** The same for an output. Integers cannot lie among the workspace's numbers. */
  stageOutput({ name, size, isWhole }: Member): string {
    if (!isWhole) return this.stage(`own ${name}`, size);
    const variable = `own_${identifierOf(name)}_port`;
    this.add(`int ${variable}_room[LANES * ${size}] = {0};`);
    this.add(`Port ${variable} = {${variable}_room, ${size}, 0, 0, 0};`);
    return variable;
  }

  /** An output of an earlier call, as an input: a kernel reads no integers. */
  earlier(arrays: string, name: string): string {
    const output = this.blueprint.outputs.find((one) => one.name === name);
    if (!output?.isWhole) return partOf(arrays, 'OUTPUT', output);
    this.staging += output.size;
    return `as_reals(group, ${partOf(arrays, 'OUTPUT', output)}, ${output.size})`;
  }

  /** Makes the dense fields of the dual method. Without a factor, each term is one field's numbers at other places. */
  addUp(sums: readonly Sum[]): void {
    const varies = ({ sources }: Terms): boolean => this.varying.has(sources[0]);
    const dense = sums.map(({ field, terms, to }) => {
      const fixed = terms.filter((term) => !varies(term));
      const variable = this.stage(`dense ${field}`, to.size, sumOf(this.blueprint.plan.batch, field, fixed).data);
      for (const { sources, each } of terms.filter(varies)) {
        const places: number[] = [];
        each((place) => places.push(place));
        const table = this.constants.wholes(`places of ${sources[0]}`, places);
        this.add(`add_at(group, ${variable}, ${table}, ${places.length}, ${this.varying.get(sources[0])});`);
      }
      return variable;
    });
    sums.forEach(({ field }, k) => this.varying.set(field, dense[k]));
  }

  /** Runs the kernel. `inputOf` gives the ports that are no field, and any other is built in. */
  run(inputOf: (port: string) => string | undefined, outputOf: (port: string) => string | undefined): void {
    this.program.inputs.forEach(({ name }, slot) => {
      this.add(`c->inputs[${slot}] = ${this.varying.get(name) ?? inputOf(name) ?? this.builtIn(name)};`);
    });
    this.program.outputs.forEach(({ name }, slot) => this.add(`c->outputs[${slot}] = ${outputOf(name) ?? NO_DATA};`));
    this.add(`${this.entry}(w, c);`);
    this.add('c->fresh = 0;');
  }

  /** The body of a function that has `count`, `settings` and `workspace`. `chosen` may let a caller replace a setting. */
  print(chosen: (setting: string, otherwise: string) => string = (_, otherwise) => otherwise): string {
    const { job, roundedSettings } = this.exported;
    const settings = this.program.settings.map((name, slot) => {
      const [exact, rounded] = [job.settings, roundedSettings].map((all) => realLiteral(all[name], job.precision));
      const value = exact === rounded ? exact : `(settings->rounded ? ${rounded} : ${exact})`;
      return `c->settings[${slot}] = ${chosen(name, value)};`;
    });
    return [
      'const solver_settings defaults = {0, 0, 0};',
      'if (!settings) settings = &defaults;',
      'Number *w = work_in(workspace);',
      'Context context, *c = &context;',
      'c->first = 0;',
      'c->fresh = 1;',
      ...settings,
      'for (size_t first = 0; first < count; first += LANES) {',
      '  c->lanes = count - first < LANES ? (Index)(count - first) : LANES;',
      `  Group group[1] = {{first, count, c->lanes, (Real *)(w + ${this.workSize})}};`,
      ...this.lines.map((line) => `  ${line}`),
      '}',
    ]
      .map((line) => `  ${line}`)
      .join('\n');
  }

  private get workSize(): number {
    return (this.job.uniform ?? this.job).workSize;
  }

  /** A field that is one array of the caller's is read where it lies. */
  private joinFields(): void {
    const { plan, fields } = this.blueprint;
    plan.inputs.forEach(({ field, stream }, k) => {
      const { name, size, shape } = fields[k];
      const given = `given_${identifierOf(name)}`;
      const fallback = `constant(${shape.length === 0 ? '&' : ''}solver_defaults.${identifierOf(name)}, ${size})`;
      this.add(`Port ${given} = or_else(${partOf('values', 'FIELD', fields[k])}, ${fallback});`);
      if (stream === plan.batch.fields[field]) return void this.varying.set(field, given);
      for (const { to, offset, length, start, step } of plan.copies.filter(({ from }) => from === stream)) {
        if (!this.varying.has(field)) this.varying.set(field, this.stage(`whole ${field}`, to.size, to.data));
        this.add(`join_part(group, ${this.varying.get(field)}, ${offset}, ${length}, ${given}, ${start}, ${step});`);
      }
    });
  }

  private builtIn(port: string): string {
    const data = port === UNIFORM_PORT ? uniformRegion(this.job) : this.job.inputs[port as FieldName]?.data;
    if (!data) return NO_DATA;
    const isTable = port === UNIFORM_PORT && this.program.routines.some(({ body }) => readsIndices(body));
    const array = isTable
      ? this.constants.wholes('tables', new Int32Array(data.buffer, data.byteOffset, data.byteLength / 4))
      : this.constants.reals(port, data);
    return `constant(${array}, ${data.length})`;
  }
}

/** The conic model brings its tables along. The dense one's shared matrices are checked and factored here. */
function uniformRegion({ uniform, inputs, precision }: Job): FloatArray | undefined {
  if (!uniform) return inputs[UNIFORM_PORT]?.data;
  const region = floatArray(precision, uniform.size);
  wasm.run(uniform.job(region), { threads: 1 });
  return region;
}

/** Whether the uniform region holds integers in the place of numbers. */
const readsIndices = (statements: readonly Statement[]): boolean =>
  statements.some((statement) =>
    statement.kind === 'let'
      ? statement.value.kind === 'listed'
      : ('body' in statement && readsIndices(statement.body)) ||
        ('head' in statement && readsIndices(statement.head)) ||
        ('otherwise' in statement && readsIndices(statement.otherwise)),
  );
