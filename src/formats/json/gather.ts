// Gathers problems of mixed shapes into blocks that have one batch for each shape.

import type { Batch } from '../../problem/batch.js';
import { isRecord } from '../../problem/errors.js';
import { MOST_DENSE_VARIABLES, rowsOf } from '../../problem/layout.js';
import { FIELD_SPECS, hasSoftRows, spreads, type FieldName } from '../../problem/parts.js';
import type { WarmStart } from '../../problem/start.js';
import { withNothingFixed, type Structure } from '../../problem/structure.js';
import { answerSize, type Block, type Run } from '../input.js';
import { checkItem, type Item } from './item.js';
import { copyNested } from './nested.js';
import { Template } from './template.js';

/** Small enough for a long run to stay in little memory, and large enough to keep all lanes and threads busy. */
const BLOCK_NUMBERS = 2 ** 20;
const BLOCK_ENTRIES = 2 ** 14;

interface Column {
  name: FieldName;
  part: string;
  key: string;
  shape: number[];
  size: number;
  /** Whether one number may be the whole field. */
  takesNumber: boolean;
  data: Float64Array;
}

type Parts = Record<string, Record<string, unknown> | undefined>;

/** Instances that have the same sizes, the same fields and the same structure. */
class Group {
  count = 0;
  readonly numbers: number;
  private capacity = 0;
  private readonly columns: Column[];
  /** How many parts and fields a problem of this group has. */
  private readonly keys: number;
  private readonly columnsByName: Map<FieldName, Column>;
  private template: Template | undefined;

  constructor(
    private readonly model: Batch,
    readonly position: number,
  ) {
    this.columns = Object.entries(model.fields).map(([field, { size }]) => {
      const { name, part, key, axes } = FIELD_SPECS[field as FieldName];
      const shape = axes.map((axis) => (axis === 'n' ? model.variables : rowsOf(model, part)));
      const takesNumber = shape.length === 0 || spreads(name);
      return { name, part, key, shape, size, takesNumber, data: new Float64Array(0) };
    });
    this.columnsByName = new Map(this.columns.map((column) => [column.name, column]));
    // A priced part without rows has no column, so nothing can be known to be like its problem.
    const hidesPart = model.soft && !hasSoftRows(model.fields);
    this.keys = hidesPart ? NaN : this.columns.length + new Set(this.columns.map(({ part }) => part)).size;
    this.numbers = this.columns.reduce((sum, { size }) => sum + size, answerSize(model));
  }

  append(batch: Batch, instance: number): void {
    this.makeRoom();
    for (const { name, size, data } of this.columns) {
      const { data: from, stride } = batch.fields[name]!;
      data.set(from.subarray(instance * stride, instance * stride + size), this.count * size);
    }
    this.count++;
  }

  /** A structured problem can be written in many ways, so the quick way takes just that of its group's second one. */
  learnFrom(problem: Parts): void {
    if (this.model.structured && this.count > 0) this.template ??= new Template(problem);
  }

  /** Appends a problem if it is written like this group's earlier ones. */
  appendIfAlike(problem: Parts): boolean {
    this.makeRoom();
    const copied = this.model.structured
      ? this.template?.copy(problem, this.columnsByName, this.count)
      : this.copyPlain(problem);
    if (copied) this.count++;
    return copied === true;
  }

  /** Copies a problem if it is plain nested arrays with just this group's fields and shapes. */
  private copyPlain(problem: Parts): boolean {
    let keys = 0;
    for (const part in problem) keys += 1 + (isRecord(problem[part]) ? Object.keys(problem[part]).length : NaN);
    if (keys !== this.keys) return false;
    for (const { part, key, shape, size, takesNumber, data } of this.columns) {
      const value = problem[part]?.[key];
      const start = this.count * size;
      if (typeof value === 'number' && takesNumber) data.fill(value, start, start + size);
      else if (shape.length === 0 || copyNested(value, shape, 0, data, start) < 0) return false;
    }
    return true;
  }

  toBatch(): Batch {
    const { count } = this;
    const fields: Batch['fields'] = {};
    for (const { name, size, data } of this.columns) {
      fields[name] = { data: data.subarray(0, count * size), size, stride: size };
    }
    let known: Structure | undefined;
    return { ...this.model, count, batched: true, fields, structure: () => (known ??= this.structure()) };
  }

  /** Plain problems may be cut into parts in different ways, so what the first leaves out need not be zero in the others. */
  private structure(): Structure {
    const structure = this.model.structure();
    if (this.model.structured) return withNothingFixed(structure);
    const whole = this.columns.map(({ name, size }) => [name, [{ start: 0, offset: 0, length: size, fixed: false }]]);
    return { ...structure, blocks: Object.fromEntries(whole) };
  }

  private makeRoom(): void {
    if (this.count < this.capacity) return;
    this.capacity = Math.min(Math.max(1, 8 * this.count), Math.ceil(BLOCK_NUMBERS / this.numbers));
    for (const column of this.columns) {
      const larger = new Float64Array(this.capacity * column.size);
      larger.set(column.data);
      column.data = larger;
    }
  }
}

const lengthOf = (value: unknown): number => (Array.isArray(value) ? value.length : 0);

/** One number for a problem's sizes. It only picks the group to try, so it need not be unique. */
const sizesHash = (variables: number, quadratics: number, inequalities: number, equalities: number): number =>
  variables ^ (quadratics << 9) ^ (inequalities << 16) ^ (equalities << 23);

function hashOf({ objective, quadratic, inequality, equality, cone }: Parts): number {
  const variables = lengthOf(objective?.b ?? objective?.a);
  const hash = sizesHash(variables, lengthOf(quadratic?.c), lengthOf(inequality?.b), lengthOf(equality?.b));
  return cone === undefined ? hash : hash ^ ((1 + lengthOf(cone?.a ?? cone)) << 26);
}

/** Equal for problems that can be instances of one batch. */
function groupKey(batch: Batch): string {
  const { variables, quadratics, inequalities, equalities, soft, fields } = batch;
  // With lists of parts, the fields' own order depends on which part names each first.
  const names = Object.keys(fields).sort() as FieldName[];
  const key = [variables, quadratics, inequalities, equalities, soft, ...names].join();
  if (!batch.structured) return key;
  const { cones, factorRows, blocks } = batch.structure();
  const patterns = names.map((name) =>
    blocks[name]?.map(({ start, length, places }) => [start, length, places?.join()]),
  );
  return JSON.stringify([key, cones, factorRows, patterns]);
}

/** In a gathered batch no zero counts as structure, and a large problem with a dense matrix cannot do without that. */
function needsItsZeros(batch: Batch): boolean {
  if (batch.variables <= MOST_DENSE_VARIABLES) return false;
  return Object.entries(batch.structure().blocks).some(
    ([name, own]) =>
      FIELD_SPECS[name as FieldName].axes.length > 1 && own.some(({ fixed, places }) => fixed && !places),
  );
}

export class Gatherer {
  private readonly groups = new Map<string, Group>();
  private readonly latest = new Map<number, Group>();
  private entries: Block['entries'] = [];
  private numbers = 0;

  constructor(
    /** The index that the next instance gets. */
    public index: number,
    private readonly fraction: () => number | undefined,
  ) {}

  get empty(): boolean {
    return this.entries.length === 0;
  }

  get full(): boolean {
    return this.numbers >= BLOCK_NUMBERS || this.entries.length >= BLOCK_ENTRIES;
  }

  /** The quick way for a problem that is written like an earlier one of this block, which was checked in full. */
  addIfAlike({ problem, start }: Item, id: string | undefined, line?: number): boolean {
    if (!isRecord(problem) || start !== undefined) return false;
    const group = this.latest.get(hashOf(problem as Parts));
    if (!group?.appendIfAlike(problem as Parts)) return false;
    this.enter(group, id, line);
    return true;
  }

  /** Checks the item at once. Its instances are added only as the blocks that they fill are taken. */
  add(item: Item, id: string | undefined, line?: number): Generator<Block> {
    const { batch, start } = checkItem(item);
    return needsItsZeros(batch) ? this.addAlone(batch, start, id, line) : this.addEach(item, batch, start, id, line);
  }

  private *addEach({ problem }: Item, batch: Batch, warm?: WarmStart, id?: string, line?: number): Generator<Block> {
    const { variables, quadratics, inequalities, equalities, structured } = batch;
    const key = groupKey(batch);
    const hash = structured ? hashOf(problem as Parts) : sizesHash(variables, quadratics, inequalities, equalities);
    for (let instance = 0; instance < batch.count; instance++) {
      const group = this.groups.get(key) ?? new Group(batch, this.groups.size);
      this.groups.set(key, group);
      this.latest.set(hash, group);
      if (!batch.batched) group.learnFrom(problem as Parts);
      group.append(batch, instance);
      this.enter(group, id, line, warm && { warm, first: instance });
      if (this.full) yield* this.flush();
    }
  }

  addFault(error: string, id: string | undefined, line: number): void {
    this.entries.push({ index: this.index++, id, line, error });
  }

  /** Yields what has been gathered, if anything, and starts a new block. */
  *flush(): Generator<Block> {
    if (this.empty) return;
    const batches = Array.from(this.groups.values(), (group) => group.toBatch());
    const { entries } = this;
    this.groups.clear();
    this.latest.clear();
    [this.entries, this.numbers] = [[], 0];
    yield { batches, entries, fraction: this.fraction() };
  }

  private *addAlone(batch: Batch, warm?: WarmStart, id?: string, line?: number): Generator<Block> {
    yield* this.flush();
    const start = warm && { warm, first: 0 };
    const entries = [{ index: this.index, id, line, group: 0, first: 0, count: batch.count, start }];
    this.index += batch.count;
    yield { batches: [batch], entries, fraction: this.fraction() };
  }

  private enter(group: Group, id: string | undefined, line: number | undefined, start?: Run['start']): void {
    const first = group.count - 1;
    this.entries.push({ index: this.index++, id, line, group: group.position, first, count: 1, start });
    this.numbers += group.numbers;
  }
}
