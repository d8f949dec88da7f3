import type { Job } from '../kernel/job.js';

/** Lists a job's sizes in a program's order. A repeated shape brings the same record, which is then read only once. */
export class SizeLists {
  private readonly lists = new WeakMap<Job['sizes'], Int32Array>();

  constructor(private readonly names: readonly string[]) {}

  of(sizes: Job['sizes']): Int32Array {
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
