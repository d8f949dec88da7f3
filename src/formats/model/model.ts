// A problem as MPS, LP and CBF files state it, with names and two-sided rows, and its translation for the solver.

import { readProblem } from '../../problem/batch.js';
import { MOST_DENSE_VARIABLES, MOST_ROWS, MOST_STRUCTURED_ROWS, MOST_VARIABLES } from '../../problem/layout.js';
import { FileError, quote } from '../errors.js';
import { inputOf, type Input, type Names, type Shard } from '../input.js';
import { PartBuilder } from './arrays.js';
import { Expression, type Cone, type Interval, type Row, type Side } from './expression.js';
import { asSquaredCone, membersWithin } from './squared-cones.js';

export interface Variable extends Interval {
  position: number;
}

/** Up to this many numbers, a problem without cones stays dense. Every method and engine then takes it as it is. */
const MOST_DENSE_NUMBERS = 2 ** 23;

interface SortedRows {
  quadratic: Side[];
  inequality: Side[];
  equality: Side[];
  cones: Cone[];
  /** What keeps a quadratic row from being convex or a cone, where that is more than its matrix. */
  remarks: Map<string, string>;
}

export function notContinuous(name: string, kind: string, line: number): FileError {
  return new FileError(`the variable ${quote(name)} is ${kind}, and qpqc solves continuous problems only`, line);
}

/** `what` is such as "an exponential cone", and `keyword` is how the file says so. */
export function otherCone(what: string, keyword: string, line: number): FileError {
  return new FileError(`the file has ${what} (${keyword}), and qpqc solves second-order cones only`, line);
}

export function checkRowCount(count: number, line: number): void {
  if (count <= MOST_STRUCTURED_ROWS) return;
  throw new FileError(`the problem is over the limit of ${MOST_STRUCTURED_ROWS} constraint rows`, line);
}

export class Model {
  maximize = false;
  objective = new Expression();
  readonly variables = new Map<string, Variable>();
  readonly rows: Row[] = [];
  private readonly cones: Cone[] = [];

  /** Finds or adds a variable. A new one is nonnegative. */
  variable(name: string, line: number): Variable {
    const known = this.variables.get(name);
    if (known) return known;
    if (this.variables.size === MOST_VARIABLES) {
      throw new FileError(`the problem is over the limit of ${MOST_VARIABLES} variables`, line);
    }
    const variable = { position: this.variables.size, lower: 0, upper: Infinity };
    this.variables.set(name, variable);
    return variable;
  }

  /** A cone of one member only says that it is nonnegative. */
  addCone(name: string, members: Expression[]): void {
    if (members.length > 1) this.cones.push({ name, members });
    else this.rows.push({ name, expression: members[0], lower: 0, upper: Infinity });
  }

  toInput(shard?: Shard): Input {
    const n = this.variables.size;
    if (n === 0) throw new FileError('the problem has no variables');
    const sorted = this.sortRows();
    const { quadratic, inequality, equality, cones, remarks } = sorted;
    const parts = new PartBuilder(n, staysDense(n, sorted) ? 'dense' : 'sparse');
    const variables = [...this.variables.values()];
    const problem = {
      objective: parts.objective({ name: '', expression: this.objective, sign: this.maximize ? -1 : 1, limit: 0 }),
      quadratic: parts.quadratic(quadratic),
      inequality: parts.linear(inequality),
      equality: parts.linear(equality),
      cone: parts.cones(cones),
      bounds: { lower: variables.map(({ lower }) => lower), upper: variables.map(({ upper }) => upper) },
    };
    const namesOf = (sides: Side[]): string[] => sides.map(({ name }) => name);
    const names: Names = {
      x: [...this.variables.keys()],
      quadratic: namesOf(quadratic),
      inequality: namesOf(inequality),
      equality: namesOf(equality),
    };
    if (cones.length > 0) names.cone = cones.flatMap(({ name, members }) => members.map((_, k) => `${name}:${k}`));
    const input = inputOf(readProblem(problem), shard);
    return { ...input, problem: async () => problem, names, remarks, maximize: this.maximize };
  }

  private sortRows(): SortedRows {
    const sorted: SortedRows = { quadratic: [], inequality: [], equality: [], cones: [], remarks: new Map() };
    const ranges = this.ranges();
    for (const row of this.rows) {
      const { name, expression, lower, upper } = row;
      if (expression.curved) for (const side of sidesOf(row)) this.sortCurved(side, lower === upper, ranges, sorted);
      else if (lower === upper) sorted.equality.push({ name, expression, sign: 1, limit: upper });
      else sorted.inequality.push(...sidesOf(row));
    }
    return { ...sorted, cones: sorted.cones.concat(this.cones) };
  }

  /** A quadratic equality becomes two inequalities, one of which the solver then finds nonconvex. */
  private sortCurved(side: Side, isEquality: boolean, ranges: Interval[], sorted: SortedRows): void {
    const { name } = side;
    const squared = isEquality ? undefined : asSquaredCone(side);
    const hasTerms = side.expression.terms.length > 0;
    const members = squared && !hasTerms && membersWithin(squared, ranges);
    if (members) {
      sorted.cones.push({ name, members });
      return;
    }
    sorted.quadratic.push(side);
    if (isEquality) sorted.remarks.set(name, 'no quadratic equality is');
    else if (squared && hasTerms)
      sorted.remarks.set(name, 'as a cone it may have no linear term, so give each shifted member a variable');
    else if (squared) {
      const names = [...this.variables.keys()];
      const bounds = squared.heads.map(
        ({ variable, factor }) => `${quote(names[variable])} ${factor > 0 ? '>=' : '<='} 0`,
      );
      sorted.remarks.set(name, `it would be a cone with ${bounds.join(' and ')}`);
    }
  }

  /** Each variable's bounds, and those that rows state which hold it alone. */
  private ranges(): Interval[] {
    const ranges = Array.from(this.variables.values(), ({ lower, upper }) => ({ lower, upper }));
    for (const { expression, lower, upper } of this.rows) {
      const { terms } = expression;
      if (terms.length !== 1 || expression.curved) continue;
      const [[variable, factor]] = terms;
      const ends = (factor > 0 ? [lower, upper] : [upper, lower]).map((end) => (end - expression.constant) / factor);
      const range = ranges[variable];
      [range.lower, range.upper] = [Math.max(range.lower, ends[0]), Math.min(range.upper, ends[1])];
    }
    return ranges;
  }
}

function sidesOf({ name, expression, lower, upper }: Row): Side[] {
  const sides: Side[] = [];
  const [hasLower, hasUpper] = [lower !== -Infinity, upper !== Infinity];
  if (hasLower) sides.push({ name: hasUpper ? `${name}:lower` : name, expression, sign: -1, limit: lower });
  if (hasUpper) sides.push({ name: hasLower ? `${name}:upper` : name, expression, sign: 1, limit: upper });
  return sides;
}

function staysDense(n: number, { quadratic, inequality, equality, cones }: SortedRows): boolean {
  const rows = quadratic.length + inequality.length + equality.length;
  const numbers = n * (rows + n * quadratic.length);
  return cones.length === 0 && n <= MOST_DENSE_VARIABLES && rows <= MOST_ROWS && numbers <= MOST_DENSE_NUMBERS;
}
