// Lays named vectors out in the work array. The host finds their places, and the kernel reads them as sizes.

import { Cell, Vector } from './memory.js';
import { routine } from './routine.js';
import { index, size, type Index, type IndexLike } from './values.js';

/** The place and length of each vector, as sizes for a job. Cells come first, so their places are always constants. */
export function planWorkspace(
  cells: readonly string[],
  lengths: Readonly<Record<string, number>>,
): { sizes: Record<string, number>; workSize: number } {
  const sizes: Record<string, number> = {};
  let workSize = cells.length;
  for (const [name, length] of Object.entries(lengths)) {
    sizes[`at ${name}`] = workSize;
    sizes[`length ${name}`] = length;
    workSize += length;
  }
  return { sizes, workSize };
}

/** The cells and vectors of `planWorkspace`, by name. They can be used in any routine. */
export function workspace<CellName extends string, VectorName extends string>(
  cells: readonly CellName[],
  vectors: readonly VectorName[],
): Readonly<Record<CellName, Cell> & Record<VectorName, Vector>> {
  const views = {} as Record<CellName, Cell> & Record<VectorName, Vector>;
  cells.forEach((name, place) => Object.defineProperty(views, name, { value: new Cell(index(place)) }));
  for (const name of vectors) {
    const [at, length] = [`at ${name}`, `length ${name}`];
    Object.defineProperty(views, name, { get: () => new Vector(size(at), size(length)) });
  }
  return views;
}

const calls = new Map<string, (...operands: IndexLike[]) => void>();
let latestBody: (...operands: Index[]) => void;

/** Calls the routine with this name, which its first call in a program defines. */
export function call(name: string, operands: readonly IndexLike[], body: (...operands: Index[]) => void): void {
  if (!calls.has(name))
    calls.set(
      name,
      routine(name, (...own: Index[]) => latestBody(...own)),
    );
  latestBody = body;
  calls.get(name)!(...operands);
}
