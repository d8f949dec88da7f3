// The one printer for C, CUDA and WGSL. A target adds its own declarations before the routines, and its entry after.

import type { Affine, Expression, Id, Lookup, Port, Program, Statement, Transfer } from '../program.js';
import { forLoop, type Dialect, type PrintedLookup, type PrintedTransfer } from './dialect.js';

const nameOf = (id: Id): string => `v${id}`;
const routineName = (name: string): string => `r_${name}`;

/** The name of the printed routine that runs the whole program for one group. */
export const entryName = ({ routines }: Program): string => routineName(routines[routines.length - 1].name);

/** The program's routines, each before its callers. */
export function printRoutines(program: Program, dialect: Dialect): string {
  const lines: string[] = [];

  function block(statements: readonly Statement[], indent: string): void {
    for (const statement of statements) {
      const inner = `${indent}  `;
      switch (statement.kind) {
        case 'for': {
          const [counter, from, to] = [nameOf(statement.id), affine(statement.from), affine(statement.to)];
          const first = dialect.declare(counter, 'index', from, true);
          lines.push(indent + (dialect.countedLoop ?? forLoop)(first, counter, to, statement.step));
          block(statement.body, inner);
          break;
        }
        case 'while':
          lines.push(`${indent}${dialect.forever} {`);
          block(statement.head, inner);
          lines.push(`${inner}if (${affine(statement.condition)} == 0) { break; }`);
          block(statement.body, inner);
          break;
        case 'if':
          lines.push(`${indent}if (${affine(statement.condition)} != 0) {`);
          block(statement.body, inner);
          if (statement.otherwise.length > 0) lines.push(`${indent}} else {`);
          block(statement.otherwise, inner);
          break;
        default:
          lines.push(`${indent}${simpleStatement(statement, program, dialect)};`);
          continue;
      }
      lines.push(`${indent}}`);
    }
  }

  for (const { name, parameters, body } of program.routines) {
    lines.push(`${dialect.routine(routineName(name), parameters.map(nameOf))} {`);
    block(body, '  ');
    lines.push('}', '');
  }
  return lines.join('\n');
}

type SimpleStatement = Exclude<Statement, { kind: 'for' | 'while' | 'if' }>;

function simpleStatement(statement: SimpleStatement, program: Program, dialect: Dialect): string {
  switch (statement.kind) {
    case 'let':
      return dialect.declare(nameOf(statement.id), statement.type, expression(statement.value, dialect), false);
    case 'variable':
      return dialect.declare(nameOf(statement.id), statement.type, nameOf(statement.from), true);
    case 'assign':
      return `${nameOf(statement.id)} = ${nameOf(statement.from)}`;
    case 'store':
      return dialect.store(place(statement.at, dialect), nameOf(statement.from), statement.step);
    case 'call':
      return dialect.call(routineName(program.routines[statement.routine].name), statement.operands.map(affine));
    case 'read':
      return dialect.read(transfer(statement, program.inputs, dialect));
    case 'write':
      return dialect.write(transfer(statement, program.outputs, dialect));
    case 'gather':
    case 'scatter':
      if (statement.port !== undefined) return dialect.gatherUniform(statement.port, lookup(statement, dialect));
      return dialect[statement.kind](lookup(statement, dialect));
    case 'combine': {
      const { port, table, pitch, terms, count, at } = statement;
      const places = { table: affine(table), terms: start(terms, dialect), at: start(at, dialect) };
      return dialect.combine(port, { ...places, pitch: affine(pitch), count: affine(count) });
    }
  }
}

function expression(value: Expression, dialect: Dialect): string {
  switch (value.kind) {
    case 'number':
      return dialect.number(value.value);
    case 'mask':
      return dialect.mask(value.value);
    case 'lane':
      return dialect.operations[value.operation](...value.operands.map(nameOf));
    case 'index': {
      const [left, right] = [affine(value.left), affine(value.right)];
      if (value.operation === 'less') return dialect.toIndex(`${left} < ${right}`);
      if (value.operation === 'product') return `${left} * ${right}`;
      // The compiler cannot know that the operand is never negative, and would round towards zero at some cost.
      const shift = value.right.terms.length === 0 ? Math.log2(value.right.constant) : NaN;
      return Number.isInteger(shift) ? `${left} >> ${shift}` : `${left} / ${right}`;
    }
    case 'toNumber':
      return dialect.toNumber(affine(value.index));
    case 'load':
      return dialect.load(place(value.at, dialect), value.step);
    case 'uniform':
      return dialect.uniform(value.port, affine(value.at), value.step);
    case 'listed':
      return dialect.listed(value.port, affine(value.at));
    case 'size':
      return dialect.size(value.slot);
    case 'setting':
      return dialect.setting(value.slot);
    case 'fresh':
      return dialect.fresh;
    case 'laneNumber':
      return dialect.solo!.laneNumber;
    case 'exchange':
      return dialect.solo!.exchange(nameOf(value.from), value.distance);
  }
}

function transfer(
  { port, stride, offset, count, at }: Transfer,
  ports: readonly Port[],
  dialect: Dialect,
): PrintedTransfer {
  const { type } = ports[port];
  return {
    slot: port,
    type,
    stride: affine(stride),
    offset: affine(offset),
    count: affine(count),
    at: start(at, dialect),
  };
}

function lookup({ port, table, row, pitch, count, at }: Lookup, dialect: Dialect): PrintedLookup {
  return {
    table: port === undefined ? start(table, dialect) : affine(table),
    row: nameOf(row),
    pitch: affine(pitch),
    count: affine(count),
    at: start(at, dialect),
  };
}

const start = (at: Affine, dialect: Dialect): string => dialect.place?.(at, affine) ?? affine(at);

const place = (at: Affine, dialect: Dialect): string =>
  dialect.placeScale ? sumOf(at, dialect.placeScale) : start(at, dialect);

/** In brackets, unless it is a single name or a number without a sign. */
function affine(index: Affine): string {
  const sum = sumOf(index, 1);
  return /^\w+$/.test(sum) ? sum : `(${sum})`;
}

function sumOf({ constant, terms }: Affine, scale: number): string {
  const parts = terms.map(([id, factor]) => (factor * scale === 1 ? nameOf(id) : `${factor * scale} * ${nameOf(id)}`));
  if (constant !== 0 || parts.length === 0) parts.push(`${constant * scale}`);
  return parts.join(' + ').replaceAll('+ -', '- ');
}
