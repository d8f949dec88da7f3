// JavaScript drops an argument that a function does not name, and with it perhaps a part of the problem.

import { describe, mismatch } from './errors.js';

/** Whether the first `count` arguments are followed by just the index and the list that `map` and its kin add. */
export function isMapped(given: IArguments, count: number): boolean {
  if (given.length !== count + 2) return false;
  const [entry, index, list] = [given[count - 1], given[count], given[count + 1]];
  return (
    Number.isInteger(index) &&
    (Array.isArray(list) || ArrayBuffer.isView(list)) &&
    Object.is(Reflect.get(list, index), entry)
  );
}

export function refuseExtraArguments(name: string, given: IArguments, most: number): void {
  for (let k = most; k < given.length; k++) {
    if (given[k] === undefined || given[k] === null || isMapped(given, most)) continue;
    throw mismatch(
      name,
      `at most ${most} argument${most === 1 ? '' : 's'}`,
      `${describe(given[k])} as argument ${k + 1}`,
    );
  }
}
