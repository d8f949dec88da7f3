// Finds the variables that a loop only folds its passes into, so that each lane can keep a share of the result.

import type { Id, LaneOperation, Statement } from '../program.js';

export type Fold = 'add' | 'min' | 'max' | 'and' | 'or';

/** The fold that an operation continues, if the running result is its first operand. */
const FOLDS: Partial<Record<LaneOperation, Fold>> = {
  add: 'add',
  sub: 'add',
  mulAdd: 'add',
  mulSub: 'add',
  min: 'min',
  max: 'max',
  and: 'and',
  andNot: 'and',
  or: 'or',
};

/** The outer variables that this straight code assigns to, or nothing if a pass needs what an earlier one left in them. */
export function findFolds(body: readonly Statement[]): Map<Id, Fold> | undefined {
  const own = new Set(body.flatMap((statement) => (statement.kind === 'variable' ? statement.id : [])));
  const outer = body.flatMap((statement) =>
    statement.kind === 'assign' && !own.has(statement.id) ? statement.id : [],
  );
  /** For each running result: its variable. */
  const running = new Map(outer.map((id) => [id, id]));
  const folds = new Map<Id, Fold>();

  const continues = (id: Id, operation: LaneOperation, operands: readonly Id[]): boolean => {
    const [first, second, third] = operands.map((operand) => running.get(operand));
    if ((first ?? second ?? third) === undefined) return true;
    if (operation === 'select') {
      running.set(id, second!);
      return first === undefined && second === third;
    }
    const fold = FOLDS[operation];
    if (!fold || first === undefined || (second ?? third) !== undefined) return false;
    running.set(id, first);
    if (!folds.has(first)) folds.set(first, fold);
    return folds.get(first) === fold;
  };
  const isSound = (statement: Statement): boolean => {
    if (statement.kind === 'let') {
      const { id, value } = statement;
      return value.kind !== 'lane' || continues(id, value.operation, value.operands);
    }
    if (statement.kind === 'assign') return running.get(statement.from) === running.get(statement.id);
    return (statement.kind === 'store' || statement.kind === 'variable') && !running.has(statement.from);
  };
  return body.every(isSound) ? folds : undefined;
}
