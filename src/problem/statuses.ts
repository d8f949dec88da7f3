/**
 * The outcomes of an instance. A result's `status` holds an index into this list.
 *
 * @example
 * ```ts
 * const result = solve({ objective: { a: [[1]], b: [-2] } });
 * STATUSES.indexOf(result.at(0).status); // 0
 * ```
 */
export const STATUSES = Object.freeze([
  'solved',
  'infeasible',
  'unbounded',
  'nonconvex',
  'invalid',
  'inaccurate',
  'iteration-limit',
] as const);

export type Status = (typeof STATUSES)[number];

/** How many instances ended with each status. */
export type Counts = Record<Status, number>;

export const statusCode = (status: Status): number => STATUSES.indexOf(status);

export function countStatuses(codes: Int32Array): Counts {
  const tally = [0, 0, 0, 0, 0, 0, 0];
  for (let i = 0; i < codes.length; i++) tally[codes[i]]++;
  return {
    solved: tally[0],
    infeasible: tally[1],
    unbounded: tally[2],
    nonconvex: tally[3],
    invalid: tally[4],
    inaccurate: tally[5],
    'iteration-limit': tally[6],
  };
}
