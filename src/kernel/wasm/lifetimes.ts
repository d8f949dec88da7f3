// Finds where each value of a routine is needed for the last time.

import type { Affine, Expression, Id, Routine, Statement } from '../program.js';

/** By id: the last statement of the value's own block that uses it, perhaps from an inner block. */
export function lastUses(routine: Routine): (Statement | undefined)[] {
  const last: (Statement | undefined)[] = [];
  const depths: number[] = [];
  const path: Statement[] = [];

  const use = (id: Id): void => {
    if (depths[id] !== undefined) last[id] = path[depths[id]];
  };
  const useIndex = ({ terms }: Affine): void => {
    for (let k = 0; k < terms.length; k++) use(terms[k][0]);
  };
  const useExpression = (value: Expression): void => {
    if (value.kind === 'lane') value.operands.forEach(use);
    else if ('at' in value) useIndex(value.at);
    else if (value.kind === 'index') [value.left, value.right].forEach(useIndex);
    else if (value.kind === 'toNumber') useIndex(value.index);
    else if (value.kind === 'exchange') use(value.from);
  };
  const visitBlock = (block: readonly Statement[], depth: number): void => {
    for (const statement of block) {
      path[depth] = statement;
      visit(statement, depth);
    }
  };
  const visit = (statement: Statement, depth: number): void => {
    switch (statement.kind) {
      case 'let':
        depths[statement.id] = depth;
        return useExpression(statement.value);
      case 'variable':
        depths[statement.id] = depth;
        use(statement.id);
        return use(statement.from);
      case 'assign':
        use(statement.id);
        return use(statement.from);
      case 'store':
        useIndex(statement.at);
        return use(statement.from);
      case 'for':
        [statement.from, statement.to].forEach(useIndex);
        return visitBlock(statement.body, depth + 1);
      case 'while':
        visitBlock(statement.head, depth + 1);
        // The test stands between the head and the body, and keeps its values for the whole loop.
        path[depth + 1] = statement;
        useIndex(statement.condition);
        return visitBlock(statement.body, depth + 1);
      case 'if':
        useIndex(statement.condition);
        visitBlock(statement.body, depth + 1);
        return visitBlock(statement.otherwise, depth + 1);
      case 'call':
        return statement.operands.forEach(useIndex);
      case 'read':
      case 'write':
        return [statement.stride, statement.offset, statement.count, statement.at].forEach(useIndex);
      case 'gather':
      case 'scatter':
        use(statement.row);
        return [statement.table, statement.pitch, statement.count, statement.at].forEach(useIndex);
      case 'combine':
        return [statement.table, statement.pitch, statement.terms, statement.count, statement.at].forEach(useIndex);
    }
  };
  visitBlock(routine.body, 0);
  return last;
}
