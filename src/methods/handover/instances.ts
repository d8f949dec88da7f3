// Some instances of a batch, taken out of it and put back.

import type { Batch, Stream } from '../../problem/batch.js';
import { columnsOf, mapMultipliers, multiplierSizes, type Solution } from '../../problem/solution.js';
import type { WarmStart } from '../../problem/start.js';
import type { FloatArray } from '../../problem/types.js';

type Column = FloatArray | Int32Array;

export class Instances {
  constructor(readonly numbers: readonly number[]) {}

  static all(count: number): Instances {
    return new Instances(Array.from({ length: count }, (_, i) => i));
  }

  /** Undefined if there are none. */
  static withStatus({ status }: Solution, codes: readonly number[]): Instances | undefined {
    const wantsSolved = codes.includes(0);
    let numbers: number[] | undefined;
    for (let i = 0; i < status.length; i++) {
      if (status[i] === 0 ? wantsSolved : codes.includes(status[i])) (numbers ??= []).push(i);
    }
    return numbers && new Instances(numbers);
  }

  of(batch: Batch): Batch {
    const streams = Object.entries(batch.fields).map(([name, own]) => [
      name,
      own.stride === 0 ? own : this.pick(own.data, own.size),
    ]);
    return { ...batch, count: this.numbers.length, fields: Object.fromEntries(streams) };
  }

  startFrom({ x, status, multipliers }: Solution, batch: Batch): WarmStart {
    const rows = multiplierSizes(batch);
    return {
      x: this.pick(x, batch.variables),
      status: this.pick(status, 1),
      multipliers: mapMultipliers(multipliers, (data, kind) => (rows[kind] ? this.pick(data, rows[kind]) : undefined)),
    };
  }

  /** Copies their own solution into the whole batch's, where `keeps` says so of the kth, which is instance i. */
  put(own: Solution, whole: Solution, keeps: (k: number, i: number) => boolean = () => true): void {
    const [from, into] = [own, whole].map(columnsOf);
    this.numbers.forEach((i, k) => {
      if (!keeps(k, i)) return;
      from.forEach((column, c) => {
        const size = column.length / this.numbers.length;
        into[c].set(column.subarray(k * size, (k + 1) * size), i * size);
      });
    });
  }

  private pick(data: Column, size: number): Stream {
    const picked = new Float64Array(this.numbers.length * size);
    this.numbers.forEach((i, k) => picked.set(data.subarray(i * size, (i + 1) * size), k * size));
    return { data: picked, size, stride: size };
  }
}
