import { sizeOf } from '../../../problem/field.js';
import type { Device, Handle, Numbers, Shape } from './device.js';
import { Mask, Real, Value, type Operand, type TensorArena } from './values.js';

/** Keeps the values on a stack. `tf.tidy` would not do: it does not see raw handles, and it cannot span an await. */
export class StackArena implements TensorArena {
  readonly tiny: number;
  readonly huge: number;
  private readonly live: Value[] = [];
  private readonly constants = new Map<string | number, Real>();

  constructor(readonly device: Device) {
    [this.tiny, this.huge] = device.precision === 'float64' ? [1e-300, 1e300] : [1e-36, 1e36];
  }

  real(handle: Handle): Real {
    return this.own(new Real(this, handle));
  }

  mask(handle: Handle): Mask {
    return this.own(new Mask(this, handle));
  }

  own<Kind extends Value>(value: Kind): Kind {
    this.live.push(value);
    return value;
  }

  load(numbers: Numbers, start: number, shape: Shape): Real {
    return this.real(this.device.load(numbers, start, shape));
  }

  zeros(...shape: Shape): Real {
    return this.load(new Float64Array(sizeOf(shape)), 0, shape);
  }

  table(name: string, rows: number, columns: number, entry: (row: number, column: number) => number): Real {
    const key = `${name} ${rows} ${columns}`;
    return this.constants.get(key) ?? this.remember(key, rows, columns, entry);
  }

  constant(value: number): Real {
    return this.constants.get(value) ?? this.remember(value, 1, 1, () => value);
  }

  operand(value: Operand): Real {
    return typeof value === 'number' ? this.constant(value) : value;
  }

  column(values: readonly number[]): Real {
    return this.table(values.join(), values.length, 1, (row) => values[row]);
  }

  filled(rows: number, columns: number, value: number): Real {
    return this.table(`all ${value}`, rows, columns, () => value);
  }

  identity(size: number, diagonal: number = 1): Real {
    return this.table(`diagonal ${diagonal}`, size, size, (row, column) => (row === column ? diagonal : 0));
  }

  indices(value: Real): Value {
    return this.own(new Value(this, this.device.toIndices(value.handle)));
  }

  mark(): number {
    return this.live.length;
  }

  release(mark: number, kept: unknown): void {
    const wanted = new Set<Value>();
    collect(kept, wanted);
    for (const value of this.live.splice(mark)) {
      if (wanted.has(value)) this.live.push(value);
      else this.device.free(value.handle);
    }
  }

  scope<Result>(compute: () => Result): Result {
    const mark = this.mark();
    const result = compute();
    this.release(mark, result);
    return result;
  }

  close(): void {
    this.release(0, undefined);
    for (const { handle } of this.constants.values()) this.device.free(handle);
    this.constants.clear();
    this.device.close();
  }

  private remember(key: string | number, rows: number, columns: number, entry: (i: number, j: number) => number): Real {
    const data = new Float64Array(rows * columns).map((_, k) => entry(Math.floor(k / columns), k % columns));
    const value = new Real(this, this.device.load(data, 0, [1, rows, columns]));
    this.constants.set(key, value);
    return value;
  }
}

function collect(tree: unknown, found: Set<Value>): void {
  if (tree instanceof Value) found.add(tree);
  else if (typeof tree === 'object' && tree !== null) for (const branch of Object.values(tree)) collect(branch, found);
}
