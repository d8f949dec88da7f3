// Puts what a job gives by name into a program's order. A small call would spend much of its time on looking names up.

import type { Job } from '../kernel/job.js';
import type { Port } from '../kernel/program.js';
import type { Stream } from '../problem/batch.js';

/** A repeated shape brings the same record of sizes, which is then read only once. */
export class SizeOrder {
  private readonly lists = new WeakMap<Job['sizes'], Int32Array>();

  constructor(private readonly names: readonly string[]) {}

  list(sizes: Job['sizes']): Int32Array {
    let list = this.lists.get(sizes);
    if (list) return list;
    list = new Int32Array(this.names.length);
    for (const [slot, name] of this.names.entries()) {
      if (sizes[name] === undefined) throw new Error(`the job has no size named ${name}`);
      list[slot] = sizes[name];
    }
    this.lists.set(sizes, list);
    return list;
  }
}

/** A repeated shape brings its streams in the same order, so the slot of each is remembered by its position. */
export class PortOrder {
  private readonly slotsByName: ReadonlyMap<string, number>;
  private readonly names: string[] = [];
  private readonly slots: number[] = [];

  constructor(readonly ports: readonly Port[]) {
    this.slotsByName = new Map(ports.map(({ name }, slot) => [name, slot]));
  }

  list<Data>(streams: Record<string, Stream<Data> | undefined>): (Stream<Data> | undefined)[] {
    const { names, slots } = this;
    const list = new Array<Stream<Data> | undefined>(this.ports.length);
    let position = 0;
    for (const name in streams) {
      if (names[position] !== name) {
        names[position] = name;
        slots[position] = this.slotsByName.get(name) ?? -1;
      }
      const slot = slots[position++];
      if (slot >= 0) list[slot] = streams[name];
    }
    return list;
  }
}
