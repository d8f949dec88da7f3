// Records statements while a program's TypeScript runs.

import type { Precision } from '../problem/types.js';
import {
  REGION_SPACING,
  type Expression,
  type Id,
  type Port,
  type Program,
  type Statement,
  type ValueType,
} from './program.js';
import { ScratchLedger, type ScratchNeeds } from './scratch-ledger.js';

export interface BuildOptions {
  precision: Precision;
  unroll: number;
  /** Values for the sizes, if they are to be constants of the program. */
  sizes?: Readonly<Record<string, number>>;
  /** With `sizes`: whether the program has `regions`. */
  movable?: boolean;
  /** With `sizes`: the lanes, if it is to be a solo program. */
  solo?: number;
  /** Without `sizes`: the few that are constants all the same. */
  switches?: Readonly<Record<string, number>>;
}

/** The routine that is being recorded. */
interface Recording {
  nextId: Id;
  block: Statement[];
  /** Values that never change, by their expression, so that each is computed once a block. */
  known: Map<string | number, Id>;
  /** The keys of `known` in the order of their definition, so that a block can forget its own. */
  keys: (string | number)[];
  scratch: ScratchLedger;
}

/** A routine that has been recorded. */
export interface Recorded {
  number: number;
  needs: ScratchNeeds;
}

export class Builder {
  readonly program: Program;
  private recording!: Recording;
  private readonly regionNames: string[] = [];

  constructor(readonly options: BuildOptions) {
    const { precision, solo } = options;
    this.program = { precision, solo, routines: [], inputs: [], outputs: [], sizes: [], settings: [] };
  }

  get scratch(): ScratchLedger {
    return this.recording.scratch;
  }

  newId(): Id {
    return this.recording.nextId++;
  }

  emit(statement: Statement): void {
    this.recording.block.push(statement);
  }

  define(type: ValueType, value: Expression): Id {
    const id = this.newId();
    this.emit({ kind: 'let', id, type, value });
    return id;
  }

  /** As `define`, for an expression whose value depends on nothing but `key`. */
  defineOnce(key: string | number, type: ValueType, value: () => Expression): Id {
    const { known, keys } = this.recording;
    const existing = known.get(key);
    if (existing !== undefined) return existing;
    const id = this.define(type, value());
    known.set(key, id);
    keys.push(key);
    return id;
  }

  /** The statements that `fill` emits, as an inner block. */
  block(fill: () => void): Statement[] {
    const { recording } = this;
    const { block, known, keys } = recording;
    const outerKeys = keys.length;
    const inner: Statement[] = [];
    recording.block = inner;
    recording.scratch.scope(fill);
    recording.block = block;
    for (const key of keys.splice(outerKeys)) known.delete(key);
    return inner;
  }

  /** Adds a routine with this many indices as its parameters. A name that is taken gets a number. */
  routine(name: string, arity: number, fill: (parameters: Id[]) => void): Recorded {
    const outer = this.recording;
    const scratch = new ScratchLedger();
    this.recording = { nextId: 0, block: [], known: new Map(), keys: [], scratch };
    const parameters = Array.from({ length: arity }, () => this.newId());
    const body = this.block(() => fill(parameters));
    scratch.settle(body);
    this.recording = outer;
    const { routines } = this.program;
    if (routines.some((other) => other.name === name)) name += routines.length;
    return { number: routines.push({ name, parameters, body }) - 1, needs: scratch.needs };
  }

  slot(list: 'sizes' | 'settings', name: string): number {
    const found = this.program[list].indexOf(name);
    return found >= 0 ? found : this.program[list].push(name) - 1;
  }

  /** Where a vector starts in a movable program. */
  region(name: string, length: number): number {
    const found = this.regionNames.indexOf(name) + 1;
    if (!found) (this.program.regions ??= []).push(length);
    return (found || this.regionNames.push(name)) * REGION_SPACING;
  }

  port(list: 'inputs' | 'outputs', port: Port): number {
    const found = this.program[list].findIndex(({ name }) => name === port.name);
    return found >= 0 ? found : this.program[list].push(port) - 1;
  }
}

let active: Builder | undefined;

export function builder(): Builder {
  if (!active) throw new Error('kernel values exist only inside buildProgram');
  return active;
}

/** Runs `main`, which is written in the kernel language, and returns the program that it describes. */
export function buildProgram(options: BuildOptions, main: () => void): Program {
  const outer = active;
  active = new Builder(options);
  try {
    active.routine('entry', 0, () => main());
    return active.program;
  } finally {
    active = outer;
  }
}
