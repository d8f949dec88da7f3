// A solo program has one instance, and the same number in every lane. This gives its innermost loops the lanes instead:
// each takes a pass of its own. What is left of a loop runs as before. Only the order of sums changes.

import { eachStatement, mapBlocks } from '../placement/places.js';
import type { Affine, Expression, Id, LaneOperation, Program, Routine, Statement, ValueType } from '../program.js';
import { index, Index } from '../values.js';
import { findFolds, type Fold } from './folds.js';
import { countHazards, stepOf } from './hazards.js';

type Loop = Extract<Statement, { kind: 'for' }>;

const asIndex = ({ constant, terms }: Affine): Index => new Index(constant, terms);

export function spreadLoops(program: Program): Program {
  return { ...program, routines: program.routines.map((routine) => spreadRoutine(routine, program.solo!)) };
}

function spreadRoutine(routine: Routine, lanes: number): Routine {
  let lastId = routine.parameters.length;
  eachStatement(routine.body, (statement) => 'id' in statement && (lastId = Math.max(lastId, statement.id)));
  const spreadBlock = (block: Statement[]): Statement[] =>
    block.flatMap(
      (statement) =>
        (statement.kind === 'for' && new Spreader(statement, lanes, () => ++lastId).spread()) ||
        mapBlocks(statement, spreadBlock),
    );
  return { ...routine, body: spreadBlock(routine.body) };
}

/** Writes the statements that replace one loop. */
class Spreader {
  private written: Statement[] = [];
  private readonly renamed = new Map<Id, Id>();

  constructor(
    private readonly loop: Loop,
    private readonly lanes: number,
    private readonly newId: () => Id,
  ) {}

  /** Gives nothing if the loop has to stay as it is. */
  spread(): Statement[] | undefined {
    const { loop, lanes } = this;
    const [from, to] = [asIndex(loop.from), asIndex(loop.to)];
    if (loop.step !== 1 || (to.sub(from).known ?? lanes) < lanes) return undefined;
    const body = this.liftIndices();
    const folds = body && findFolds(body);
    if (!folds) return undefined;
    const hazards = countHazards(body, { counter: loop.id, from, to }, lanes, this.less);
    if (hazards.known) return undefined;
    const end = from.add(this.wholeRuns(to.sub(from), hazards).mul(lanes));

    for (const [id, fold] of folds) {
      const first = fold === 'add' ? this.number(0) : id;
      const type = fold === 'and' || fold === 'or' ? 'mask' : 'number';
      this.written.push({ kind: 'variable', id: this.rename(id), type, from: first });
    }
    const [before, counter] = [this.written, this.rename(loop.id)];
    this.written = [];
    for (const statement of body) this.written.push(this.widen(statement));
    this.written = [...before, { kind: 'for', id: counter, from, to: end, step: lanes, body: this.written }];
    for (const [id, fold] of folds) this.written.push({ kind: 'assign', id, from: this.joinLanes(id, fold) });
    if (to.sub(end).known !== 0) this.written.push({ ...loop, from: end, body });
    return this.written;
  }

  /** Moves the body's indices before the loop, and gives the rest. None may differ from pass to pass. */
  private liftIndices(): Statement[] | undefined {
    const rest: Statement[] = [];
    for (const statement of this.loop.body) {
      if (statement.kind !== 'let' || statement.type !== 'index') {
        rest.push(statement);
        continue;
      }
      const { value } = statement;
      if (value.kind !== 'index' || this.stepOf(value.left) || this.stepOf(value.right)) return undefined;
      this.written.push(statement);
    }
    return rest;
  }

  /** How many times all lanes get a pass. With a hazard, never. */
  private wholeRuns(span: Index, hazards: Index): Index {
    const passes = this.product(span, this.product(this.less(index(0), span), this.less(hazards, index(1))));
    if (passes.known !== undefined) return passes.div(this.lanes);
    return this.index({ kind: 'index', operation: 'quotient', left: passes, right: index(this.lanes) });
  }

  private widen(statement: Statement): Statement {
    switch (statement.kind) {
      case 'let':
        return { ...statement, value: this.widenValue(statement.value), id: this.rename(statement.id) };
      case 'variable':
        return { ...statement, from: this.name(statement.from), id: this.rename(statement.id) };
      case 'assign':
        return { ...statement, from: this.name(statement.from), id: this.name(statement.id) };
      case 'store':
        return { ...statement, ...this.run(statement.at), from: this.name(statement.from) };
      default:
        throw new Error('only straight code can be spread');
    }
  }

  private widenValue(value: Expression): Expression {
    if (value.kind === 'lane') return { ...value, operands: value.operands.map((id) => this.name(id)) };
    if (value.kind === 'load' || value.kind === 'uniform') return { ...value, ...this.run(value.at) };
    if (value.kind !== 'toNumber' || !this.stepOf(value.index)) return value;
    const { at, step } = this.run(value.index);
    const operands = [this.define('number', { ...value, index: at }), this.define('number', { kind: 'laneNumber' })];
    return { kind: 'lane', operation: 'mulAdd', operands: [...operands, this.number(step)] };
  }

  /** The first lane's place, and how far each lane's lies from the last one's. */
  private run(at: Affine): { at: Affine; step: number } {
    const { id } = this.loop;
    const step = this.stepOf(at);
    return { at: asIndex(at).add(Index.named(this.name(id)).sub(Index.named(id)).mul(step)), step };
  }

  /** The variable's new value, in every lane, from the lanes' shares. */
  private joinLanes(variable: Id, fold: Fold): Id {
    let share = this.name(variable);
    if (fold === 'and' || fold === 'or') {
      const sought = fold === 'or' ? share : this.operate('mask', 'not', share);
      const found = this.define('number', {
        kind: 'toNumber',
        index: Index.named(this.operate('index', 'any', sought)),
      });
      return this.operate('mask', fold === 'or' ? 'ne' : 'eq', found, this.number(0));
    }
    for (let distance = this.lanes / 2; distance >= 1; distance /= 2) {
      share = this.operate('number', fold, share, this.define('number', { kind: 'exchange', from: share, distance }));
    }
    // Lanes can disagree on the sign of an extreme that is zero, until 0 is added.
    return this.operate('number', 'add', share, fold === 'add' ? variable : this.number(0));
  }

  private readonly less = (left: Index, right: Index): Index =>
    left.sub(right).known === undefined
      ? this.index({ kind: 'index', operation: 'less', left, right })
      : left.lt(right);

  private product(left: Index, right: Index): Index {
    if ((left.known ?? right.known) !== undefined) return left.mul(right);
    return this.index({ kind: 'index', operation: 'product', left, right });
  }

  private index(value: Expression): Index {
    return Index.named(this.define('index', value));
  }

  private number(value: number): Id {
    return this.define('number', { kind: 'number', value });
  }

  private operate(type: ValueType, operation: LaneOperation, ...operands: Id[]): Id {
    return this.define(type, { kind: 'lane', operation, operands });
  }

  private define(type: ValueType, value: Expression): Id {
    const id = this.newId();
    this.written.push({ kind: 'let', id, type, value });
    return id;
  }

  private stepOf(at: Affine): number {
    return stepOf(at, this.loop.id);
  }

  private rename(id: Id): Id {
    this.renamed.set(id, this.newId());
    return this.name(id);
  }

  private name(id: Id): Id {
    return this.renamed.get(id) ?? id;
  }
}
