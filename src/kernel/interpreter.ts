// Runs a job slowly and plainly. It is the reference that printers are tested against, and it finds a kernel's faults:
// it throws wherever a printed program would reach outside an array or use a value out of its scope.

import { floatArray } from '../problem/solution.js';
import { UNIFORM_PORT, type Job, type Tuning } from './job.js';
import { REGION_SPACING } from './program.js';
import type {
  Access,
  Affine,
  Combination,
  Expression,
  Id,
  LaneOperation,
  Lookup,
  Program,
  Statement,
  Transfer,
} from './program.js';

/** Hears of what a program does. */
export interface Observer {
  statement?(statement: Statement): void;
  /** A load from, or a store to, this place of the work array. */
  access?(place: number): void;
  /** A number that has come from a port or gone to one. */
  transfer?(): void;
}

export interface InterpreterOptions extends Partial<Pick<Tuning, 'specialised' | 'unroll' | 'soloBytes'>> {
  /** How many instances make a group. 1 by default. */
  lanes?: number;
  /** What the work array holds at first. NaN by default. */
  garbage?: number;
  /** Runs in the place of the one that the job would build. */
  program?: Program;
  observer?: Observer;
}

/** Fills the job's outputs. `mulAdd` and `mulSub` are not fused. */
export function interpret(job: Job, options: InterpreterOptions = {}): void {
  const { lanes = 1, garbage = NaN, specialised = false, unroll = 8, soloBytes, observer = {} } = options;
  if (specialised && job.uniform) job = withUniformRegion(job, job.uniform, { lanes, garbage, unroll });
  const program = options.program ?? job.build({ specialised, unroll, soloBytes });
  const machine = new Machine(job, program, program.solo ?? lanes, garbage, observer);
  for (let first = 0; first < job.count; first += lanes) machine.runGroup(first);
}

/** The job as its specialised program sees it. */
export function withUniformRegion(
  job: Job,
  uniform: NonNullable<Job['uniform']>,
  options: InterpreterOptions = {},
): Job {
  const { size, workSize } = uniform;
  const data = floatArray(job.precision, size);
  interpret(uniform.job(data), options);
  return { ...job, workSize, inputs: { ...job.inputs, [UNIFORM_PORT]: { data, size, stride: 0 } } };
}

/** A mask's lanes are 1 or 0. */
type Lanes = readonly number[];
type Arithmetic = Record<Exclude<LaneOperation, 'any' | 'largestLane'>, (a: number, b: number, c: number) => number>;

function arithmetic(round: (value: number) => number, leastExponent: number): Arithmetic {
  const bits = new DataView(new ArrayBuffer(8));
  return {
    neg: (a) => -a,
    abs: (a) => Math.abs(a),
    sqrt: (a) => round(Math.sqrt(a)),
    round: (a) => (Math.abs(a % 1) === 0.5 ? 2 * Math.round(a / 2) : Math.round(a)),
    exponent(a) {
      bits.setFloat64(0, Math.abs(a));
      return Math.min(Math.max((bits.getUint16(0) >> 4) - 1023, leastExponent), 1 - leastExponent);
    },
    exp2(a) {
      if (!Number.isInteger(a) || a <= leastExponent || a > -leastExponent) return NaN;
      bits.setBigUint64(0, BigInt(a + 1023) << 52n);
      return bits.getFloat64(0);
    },
    add: (a, b) => round(a + b),
    sub: (a, b) => round(a - b),
    mul: (a, b) => round(a * b),
    div: (a, b) => round(a / b),
    min: (a, b) => (b < a ? b : a),
    max: (a, b) => (a < b ? b : a),
    mulAdd: (a, b, c) => round(a + round(b * c)),
    mulSub: (a, b, c) => round(a - round(b * c)),
    select: (a, b, c) => (a ? b : c),
    lt: (a, b) => Number(a < b),
    le: (a, b) => Number(a <= b),
    eq: (a, b) => Number(a === b),
    ne: (a, b) => Number(a !== b),
    isFinite: (a) => Number(Number.isFinite(a)),
    isNaN: (a) => Number(Number.isNaN(a)),
    not: (a) => 1 - a,
    and: (a, b) => a & b,
    or: (a, b) => a | b,
    andNot: (a, b) => a & ~b,
  };
}

class Machine {
  private readonly round: (value: number) => number;
  private readonly arithmetic: Arithmetic;
  private readonly work: Lanes[];
  /** Where each region starts, once the gaps are closed. */
  private readonly starts: number[] = [];
  private first = 0;
  private frame: { routine: string; values: (Lanes | number | undefined)[] } = { routine: '', values: [] };

  constructor(
    private readonly job: Job,
    private readonly program: Program,
    private readonly laneCount: number,
    garbage: number,
    private readonly observer: Observer,
  ) {
    const single = program.precision === 'float32';
    this.round = single ? Math.fround : (value) => value;
    this.arithmetic = arithmetic(this.round, single ? -127 : -1023);
    let end = job.workSize;
    for (const length of program.regions ?? []) this.starts.push((end += length) - length);
    this.work = new Array(end).fill(this.splat(garbage));
  }

  runGroup(first: number): void {
    this.first = first;
    this.call(this.program.routines.length - 1, []);
  }

  private call(routine: number, operands: number[]): void {
    const { name, parameters, body } = this.program.routines[routine];
    const caller = this.frame;
    this.frame = { routine: name, values: [] };
    parameters.forEach((id, position) => (this.frame.values[id] = operands[position]));
    this.block(body);
    this.frame = caller;
  }

  private block(statements: readonly Statement[]): void {
    for (const statement of statements) this.execute(statement);
    this.forget(statements);
  }

  private forget(statements: readonly Statement[]): void {
    for (const statement of statements) {
      if ('id' in statement && statement.kind !== 'assign') this.frame.values[statement.id] = undefined;
    }
  }

  private execute(statement: Statement): void {
    const { values } = this.frame;
    this.observer.statement?.(statement);
    switch (statement.kind) {
      case 'let':
        values[statement.id] = this.evaluate(statement.value);
        return;
      case 'assign':
      case 'variable':
        if (statement.kind === 'assign') this.lanes(statement.id);
        values[statement.id] = this.lanes(statement.from);
        return;
      case 'store':
        return this.store(statement, this.lanes(statement.from));
      case 'for':
        for (let i = this.index(statement.from); i < this.index(statement.to); i += statement.step) {
          values[statement.id] = i;
          this.block(statement.body);
        }
        return;
      case 'while':
        for (let busy = true; busy; this.forget(statement.head)) {
          for (const inner of statement.head) this.execute(inner);
          busy = this.index(statement.condition) !== 0;
          if (busy) this.block(statement.body);
        }
        return;
      case 'if':
        return this.block(this.index(statement.condition) !== 0 ? statement.body : statement.otherwise);
      case 'call':
        return this.call(
          statement.routine,
          statement.operands.map((operand) => this.index(operand)),
        );
      case 'read':
      case 'write':
        return this.transfer(statement.kind, statement);
      case 'gather':
      case 'scatter':
        return this.lookup(statement.kind, statement);
      case 'combine':
        return this.combine(statement);
    }
  }

  private evaluate(value: Expression): Lanes | number {
    switch (value.kind) {
      case 'number':
      case 'mask':
        return this.splat(Number(value.value));
      case 'lane': {
        const [a, b = a, c = a] = value.operands.map((id) => this.lanes(id));
        if (value.operation === 'any') return Number(a.includes(1));
        if (value.operation === 'largestLane') return Math.max(...a.map((lane) => this.whole(lane, 2 ** 24, 'a lane')));
        const operate = this.arithmetic[value.operation];
        return a.map((_, lane) => operate(a[lane], b[lane], c[lane]));
      }
      case 'index': {
        const [left, right] = [this.index(value.left), this.index(value.right)];
        if (value.operation === 'less') return Number(left < right);
        const result = value.operation === 'product' ? left * right : Math.floor(left / right);
        return this.whole(result, 2 ** 31 - 1, `a ${value.operation}`);
      }
      case 'toNumber':
        return this.splat(this.index(value.index));
      case 'load':
        if (value.step) return this.placesOf(value).map((place) => this.work[this.inWork(place)][0]);
        return this.work[this.inWork(this.index(value.at))];
      case 'uniform':
        return this.placesOf(value).map((place) => this.round(this.uniform(value.port, place)));
      case 'listed':
        return this.listed(value.port, this.index(value.at));
      case 'size':
        return this.given('sizes', value.slot);
      case 'setting':
        return this.splat(this.given('settings', value.slot));
      case 'fresh':
        return Number(this.first === 0);
      case 'laneNumber':
        return this.splat(0).map((_, lane) => lane);
      case 'exchange':
        return this.lanes(value.from).map((_, lane, all) => all[lane ^ value.distance]);
    }
  }

  private placesOf({ at, step = 0 }: Access): number[] {
    const first = this.index(at);
    return this.splat(0).map((_, lane) => first + lane * step);
  }

  private store(access: Access, value: Lanes): void {
    if (access.step) {
      return this.placesOf(access).forEach((place, lane) => (this.work[this.inWork(place)] = this.splat(value[lane])));
    }
    if (this.program.solo && !value.every((lane) => Object.is(lane, value[0])))
      this.fail('the lanes of a solo program differ');
    this.work[this.inWork(this.index(access.at))] = value;
  }

  private transfer(kind: 'read' | 'write', { port, stride, offset, count, at }: Transfer): void {
    const side = kind === 'read' ? 'inputs' : 'outputs';
    const { name } = this.program[side][port];
    for (let k = 0; k < this.index(count); k++) {
      const { data, size } = this.job[side][name] ?? this.fail(`the job has no port named ${name}`);
      const entry = this.inWork(this.index(at) + k);
      this.observer.transfer?.();
      const within = this.whole(this.index(offset) + k, size - 1, `a place in an instance of ${name}`);
      const places = this.work[entry].map((_, lane) => {
        const instance = Math.min(this.first + lane, this.job.count - 1);
        return this.whole(instance * this.index(stride) + within, data.length - 1, `a place in ${name}`);
      });
      if (kind === 'read') this.work[entry] = places.map((place) => this.round(data[place]));
      else places.forEach((place, lane) => (data[place] = this.work[entry][lane]));
    }
  }

  private lookup(kind: 'gather' | 'scatter', { port, table, row, pitch, count, at }: Lookup): void {
    const [length, own] = [this.index(count), this.index(at)];
    if (length <= 0) return;
    this.lanes(row).forEach((chosen, lane) => {
      const start = this.index(table) + this.whole(chosen, 2 ** 24, 'a row') * this.index(pitch);
      if (port === undefined && Math.abs(start - own) < length) this.fail(`the two ranges of a ${kind} overlap`);
      const [from, to] = kind === 'gather' ? [start, own] : [own, start];
      for (let k = 0; k < length; k++) {
        const entry = port === undefined ? this.work[this.inWork(from + k)][lane] : this.uniform(port, from + k);
        const target = this.inWork(to + k);
        this.work[target] = this.work[target].with(lane, entry);
      }
    });
  }

  private combine({ port, table, pitch, terms, count, at }: Combination): void {
    const term = (place: number): Lanes => this.work[this.inWork(this.index(terms) + place)];
    for (let d = 0; d < this.index(count); d++) {
      this.work[this.inWork(this.index(at) + d)] = term(0).map((size, lane) => {
        let sum = 0;
        for (let k = 0; k < this.whole(size, 2 ** 24, 'a count of terms'); k++) {
          const start = this.index(table) + this.whole(term(2 * k + 1)[lane], 2 ** 24, 'a row') * this.index(pitch);
          sum = this.arithmetic.mulAdd(sum, term(2 * k + 2)[lane], this.uniform(port, start + d));
        }
        return sum;
      });
    }
    for (let k = 0; k < Math.max(...term(0)); k++)
      this.work[this.inWork(this.index(terms) + 2 * k + 1)] = this.splat(NaN);
  }

  private uniform(port: number, at: number): number {
    const { name } = this.program.inputs[port];
    const { data, size } = this.job.inputs[name] ?? this.fail(`the job has no port named ${name}`);
    return data[this.whole(at, size - 1, `a place in ${name}`)];
  }

  private listed(port: number, at: number): number {
    const { name } = this.program.inputs[port];
    const { data } = this.job.inputs[name] ?? this.fail(`the job has no port named ${name}`);
    const words = new Int32Array(data.buffer, data.byteOffset, data.byteLength / 4);
    return this.whole(words[this.whole(at, words.length - 1, `a place in ${name}`)], 2 ** 31 - 1, 'a listed index');
  }

  private splat(value: number): Lanes {
    return new Array(this.laneCount).fill(this.round(value));
  }

  private lanes(id: Id): Lanes {
    const value = this.frame.values[id];
    return typeof value === 'object' ? value : this.fail(`no number or mask ${id} is in scope`);
  }

  private index({ constant, terms }: Affine): number {
    return terms.reduce((sum, [id, factor]) => {
      const value = this.frame.values[id];
      if (typeof value !== 'number') this.fail(`no index ${id} is in scope`);
      return sum + factor * this.whole(value, 2 ** 31 - 1, 'a named index');
    }, constant);
  }

  private given(list: 'sizes' | 'settings', slot: number): number {
    const name = this.program[list][slot];
    return this.job[list][name] ?? this.fail(`the job's ${list} lack ${name}`);
  }

  private inWork(place: number): number {
    const { regions } = this.program;
    const region = Math.floor(place / REGION_SPACING) - 1;
    this.observer.access?.(place);
    if (!regions || region < 0) return this.whole(place, this.job.workSize - 1, 'a place in the work array');
    return this.starts[region] + this.whole(place % REGION_SPACING, regions[region] - 1, 'a place in a vector');
  }

  private whole(value: number, most: number, what: string): number {
    if (Number.isInteger(value) && value >= 0 && value <= most) return value + 0;
    return this.fail(`${what} must be a whole number from 0 to ${most}, but is ${value}`);
  }

  private fail(reason: string): never {
    throw new Error(`kernel routine ${this.frame.routine}, from instance ${this.first}: ${reason}`);
  }
}
