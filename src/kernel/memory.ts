// Views of the work array, and moves between it and the ports.

import { builder } from './builder.js';
import { each, eachBlock, when } from './control.js';
import { UNIFORM_PORT } from './job.js';
import type { Port } from './program.js';
import { index, Index, num, Num, size, type IndexLike, type Mask, type NumLike } from './values.js';

/** One number of the work array. */
export class Cell {
  constructor(readonly at: Index) {}

  get(): Num {
    return new Num(builder().define('number', { kind: 'load', at: this.at }));
  }
  set(value: NumLike): void {
    builder().emit({ kind: 'store', at: this.at, from: num(value).id });
  }
  setWhere(lanes: Mask, value: NumLike): void {
    this.set(lanes.select(value, this.get()));
  }
  asVector(): Vector {
    return new Vector(this.at, 1);
  }
  /** A cell holds a mask as 1 or 0. */
  getMask(): Mask {
    return this.get().ne(0);
  }
  setMask(lanes: Mask): void {
    this.set(lanes.select(1, 0));
  }
}

/** A mask that lasts from one routine to the next. */
export class Flag {
  constructor(private readonly cell: Cell) {}

  get(): Mask {
    return this.cell.getMask();
  }
  set(lanes: Mask | boolean): void {
    if (typeof lanes === 'boolean') this.cell.set(Number(lanes));
    else this.cell.setMask(lanes);
  }
  setWhere(lanes: Mask, value: boolean): void {
    this.cell.setWhere(lanes, Number(value));
  }
}

/** Numbers that can be read by their position, wherever they lie or however they are computed. */
export interface Readable {
  readonly length: Index;
  get(i: IndexLike): Num;
}

/** Such numbers, that lie side by side. */
export interface ReadonlyVector extends Readable {
  slice(from: IndexLike, length: IndexLike): ReadonlyVector;
  /** Row i, if the vector is a table whose rows have this length. */
  row(i: IndexLike, length: IndexLike): ReadonlyVector;
}

/** An index, or a way to find it anew in each routine. */
type Place = IndexLike | (() => Index);

const indexAt = (place: Place): Index => (typeof place === 'function' ? place() : index(place));

/** A run of numbers in the work array. */
export class Vector implements ReadonlyVector {
  constructor(
    private readonly start: Place,
    private readonly extent: Place,
  ) {}

  get at(): Index {
    return indexAt(this.start);
  }
  get length(): Index {
    return indexAt(this.extent);
  }

  cell(i: IndexLike): Cell {
    return new Cell(this.at.add(i));
  }
  get(i: IndexLike): Num {
    return this.cell(i).get();
  }
  set(i: IndexLike, value: NumLike): void {
    this.cell(i).set(value);
  }
  setWhere(i: IndexLike, lanes: Mask, value: NumLike): void {
    this.cell(i).setWhere(lanes, value);
  }
  slice(from: IndexLike, length: IndexLike): Vector {
    return new Vector(this.at.add(from), length);
  }
  row(i: IndexLike, length: IndexLike): Vector {
    return this.slice(index(i).mul(length), length);
  }
}

/** A run of numbers in the uniform region. Each is stored once, and is the same in every lane. */
export class UniformVector implements ReadonlyVector {
  constructor(
    readonly at: Index,
    readonly length: Index,
  ) {}

  get(i: IndexLike): Num {
    return new Num(builder().define('number', { kind: 'uniform', port: uniformPort(), at: this.at.add(i) }));
  }
  slice(from: IndexLike, length: IndexLike): UniformVector {
    return new UniformVector(this.at.add(from), index(length));
  }
  row(i: IndexLike, length: IndexLike): UniformVector {
    return this.slice(index(i).mul(length), length);
  }
}

/** An entry of the uniform region, if that holds 32-bit integers in the place of numbers. */
export function listed(at: IndexLike): Index {
  return Index.named(builder().define('index', { kind: 'listed', port: uniformPort(), at: index(at) }));
}

const uniformPort = (): number => builder().port('inputs', { name: UNIFORM_PORT, type: 'real' });

/** The name of the size that holds a port's stride. Every job must give it for each port of its program. */
export const strideName = (port: string): string => `stride ${port}`;

/** Fills the vector from each lane's own instance of an input, starting `offset` numbers in. */
export function read(name: string, into: Vector, offset: IndexLike = 0): void {
  transfer('read', { name, type: 'real' }, into, offset);
}

/** The name of the size that is 1 if the job has this port, else 0. */
export const presenceName = (port: string): string => `has ${port}`;

export const has = (port: string): Index => size(presenceName(port));

export function readOrZero(port: string, into: Vector, offset: IndexLike = 0): void {
  when(
    has(port),
    () => read(port, into, offset),
    () => each(into.length, (i) => into.set(i, 0)),
  );
}

export function write(name: string, from: Vector, offset: IndexLike = 0, type: Port['type'] = 'real'): void {
  transfer('write', { name, type }, from, offset);
}

function transfer(kind: 'read' | 'write', described: Port, { at, length }: Vector, offset: IndexLike): void {
  if (length.known === 0) return;
  const port = builder().port(kind === 'read' ? 'inputs' : 'outputs', described);
  builder().emit({ kind, port, stride: size(strideName(described.name)), offset: index(offset), count: length, at });
}

/** Whether a solo program is being recorded. */
export const isSolo = (): boolean => builder().options.solo !== undefined;

/** A solo program names one row, so it can use an index. */
const rowOf = <Row>(table: { slice(from: Index, length: Index): Row }, row: Num, pitch: IndexLike, like: Vector): Row =>
  table.slice(row.largestLane().mul(pitch), like.length);

const copyRow = (into: Vector, from: Readable): void => each(into.length, (k) => into.set(k, from.get(k)));

/** Fills `into` from the table's row that each lane names. Rows lie `pitch` apart. */
export function gather(into: Vector, table: Vector | UniformVector, row: Num, pitch: IndexLike = into.length): void {
  if (isSolo()) return copyRow(into, rowOf<Readable>(table, row, pitch, into));
  builder().emit({
    kind: 'gather',
    port: table instanceof UniformVector ? uniformPort() : undefined,
    table: table.at,
    row: row.id,
    pitch: index(pitch),
    count: into.length,
    at: into.at,
  });
}

/** The table's entry that each lane names. */
export function pick(table: Vector | UniformVector, position: Num): Num {
  const passing = new Vector(0, 1);
  gather(passing, table, position);
  return passing.get(0);
}

/** Sets the table's entry that each lane names. */
export function put(table: Vector, position: Num, value: NumLike): void {
  const passing = new Vector(0, 1);
  passing.set(0, value);
  scatter(passing, table, position);
}

/** Copies `from` to the table's row that each lane names. */
export function scatter(from: Vector, table: Vector, row: Num, pitch: IndexLike = from.length): void {
  if (isSolo()) return copyRow(rowOf(table, row, pitch, from), from);
  builder().emit({
    kind: 'scatter',
    table: table.at,
    row: row.id,
    pitch: index(pitch),
    count: from.length,
    at: from.at,
  });
}

/** Which rows of a table each lane sums, and with what weights. */
export class Terms {
  constructor(readonly cells: Vector) {}

  static lengthFor = (mostTerms: number): number => 1 + 2 * mostTerms;

  /** How many of them count. The rest may hold anything. */
  get size(): Cell {
    return this.cells.cell(0);
  }
  row(k: IndexLike): Cell {
    return this.cells.cell(index(k).mul(2).add(1));
  }
  weight(k: IndexLike): Cell {
    return this.cells.cell(index(k).mul(2).add(2));
  }
}

/** into = the sum of each lane's terms. The table's rows lie `pitch` apart. The terms' rows are used up. */
export function combine(into: Vector, table: UniformVector, terms: Terms, pitch: IndexLike): void {
  if (isSolo()) {
    each(into.length, (d) => into.set(d, 0));
    return eachBlock(terms.size.get().largestLane(), 4, (run) => {
      const rows = run.map((k) => rowOf(table, terms.row(k).get(), pitch, into));
      const weights = run.map((k) => terms.weight(k).get());
      each(into.length, (d) =>
        into.set(
          d,
          rows.reduce((sum, row, r) => sum.mulAdd(weights[r], row.get(d)), into.get(d)),
        ),
      );
    });
  }
  builder().emit({
    kind: 'combine',
    port: uniformPort(),
    table: table.at,
    pitch: index(pitch),
    terms: terms.cells.at,
    count: into.length,
    at: into.at,
  });
}
