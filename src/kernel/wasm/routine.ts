// Prints one routine as a function.

import { UNIFORM_PORT } from '../job.js';
import type {
  Access,
  Affine,
  Expression,
  Id,
  LaneOperation,
  Lookup,
  Program,
  Routine,
  Statement,
  Transfer,
} from '../program.js';
import { Code } from './assembler.js';
import { forwardValues } from './forward.js';
import type { Header } from './header.js';
import { lastUses } from './lifetimes.js';
import { I32, REGISTER_BYTES, SHAPES, V128, type Shape } from './opcodes.js';
import { choosePins } from './pins.js';
import { loadLanes, TRANSFERS } from './transfers.js';

const LONGEST_UNROLLED_LOOKUP = 16;

const LITERAL = new Uint8Array(REGISTER_BYTES);
const LITERAL_LANES = { float64: new Float64Array(LITERAL.buffer), float32: new Float32Array(LITERAL.buffer) };

/** A module's functions are the transfers, `combine`, and then the routines. */
const COMBINE = TRANSFERS.length;
export const functionNumber = (routine: number): number => COMBINE + 1 + routine;

export function printRoutine(routine: Routine, program: Program, header: Header): Code {
  // With run-time sizes, too few places are known to be the same.
  if (program.sizes.length === 0) routine = { ...routine, body: forwardValues(routine.body) };
  const printer = new RoutinePrinter(routine, program, header);
  printer.block(routine.body);
  return printer.code;
}

class RoutinePrinter {
  readonly code: Code;
  private readonly shape: Shape;
  /** Of the work array. */
  private readonly entryBytes: number;
  private readonly locals: number[] = [];
  private readonly constants: (number | undefined)[] = [];
  private readonly lastUses: (Statement | undefined)[];
  private readonly uniformStart?: number;
  private readonly releasedAfter = new Map<Statement, number[]>();

  constructor(
    routine: Routine,
    private readonly program: Program,
    private readonly header: Header,
  ) {
    this.code = new Code(routine.name, routine.parameters.length);
    this.shape = SHAPES[program.precision];
    this.entryBytes = program.solo ? this.shape.bytes : REGISTER_BYTES;
    this.lastUses = lastUses(routine);
    routine.parameters.forEach((id, position) => (this.locals[id] = position));
    // V8 would load the address again after every store.
    const port = program.inputs.findIndex(({ name }) => name === UNIFORM_PORT);
    if (port >= 0) this.uniformStart = this.headerEntry(header.inputs, port).keep('i32');
  }

  block(statements: readonly Statement[]): void {
    const pins = this.program.sizes.length === 0 ? choosePins(statements, this.lastUses) : undefined;
    for (const statement of statements) {
      this.statement(statement);
      if (statement.kind === 'let' && pins?.has(statement.id)) {
        this.code.i32(this.header.sink).get(this.locals[statement.id]).access(V128.store, 0);
      }
      this.releasedAfter.get(statement)?.forEach((local) => this.code.release(local));
    }
  }

  private statement(statement: Statement): void {
    const { code } = this;
    switch (statement.kind) {
      case 'let':
        if (statement.value.kind === 'number') this.constants[statement.id] = statement.value.value;
        else if (this.lastUses[statement.id]) {
          this.expression(statement.value);
          this.define(statement.id, statement.type === 'index' ? 'i32' : 'v128');
        }
        return;
      case 'variable':
        this.value(statement.from);
        return this.define(statement.id, 'v128');
      case 'assign':
        this.value(statement.from).set(this.locals[statement.id]);
        return;
      case 'store':
        return this.store(statement, statement.from);
      case 'for':
        return this.countedLoop(statement);
      case 'while':
        code.open('block').open('loop');
        this.block(statement.head);
        this.index(statement.condition).op(I32.eqz).branch('brIf', 1);
        this.block(statement.body);
        code.branch('br', 0).end().end();
        return;
      case 'if':
        this.index(statement.condition).open('if');
        this.block(statement.body);
        if (statement.otherwise.length > 0) code.else();
        this.block(statement.otherwise);
        code.end();
        return;
      case 'call':
        statement.operands.forEach((operand) => this.index(operand));
        code.call(functionNumber(statement.routine));
        return;
      case 'read':
      case 'write':
        return this.transfer(statement.kind, statement);
      case 'gather':
      case 'scatter':
        return this.lookup(statement.kind, statement);
      case 'combine':
        code.plus(this.uniformAddress(statement.table));
        this.index(statement.pitch, this.shape.bytes);
        code.plus(this.address(statement.terms));
        this.index(statement.count);
        code.plus(this.address(statement.at)).call(COMBINE);
        return;
    }
  }

  /** Names the top of the stack. */
  private define(id: Id, type: 'i32' | 'v128'): void {
    const local = (this.locals[id] = this.code.keep(type));
    const last = this.lastUses[id]!;
    const released = this.releasedAfter.get(last);
    if (released) released.push(local);
    else this.releasedAfter.set(last, [local]);
  }

  private store({ at, step }: Access, from: Id): void {
    const { shape } = this;
    const isWhole = !this.program.solo || step === 1;
    for (let lane = 0; lane < (step && !isWhole ? shape.lanes : 1); lane++) {
      const offset = this.address(at) + lane * (step ?? 0) * shape.bytes;
      if (isWhole) this.value(from).access(V128.store, offset);
      else this.value(from).access(shape.storeLane, offset).byte(lane);
    }
  }

  /** `address` is as the method of that name. */
  private load(address: () => number, step: number = 0): Code {
    const { code, shape } = this;
    if (step <= 1) return code.access(step ? V128.load : shape.loadSplat, address());
    const offset = address();
    const pointer = code.keep('i32');
    loadLanes(code, shape, Array<number>(shape.lanes).fill(pointer), (lane) => offset + lane * step * shape.bytes);
    code.release(pointer);
    return code;
  }

  private countedLoop({ id, from, to, step, body }: Extract<Statement, { kind: 'for' }>): void {
    const { code } = this;
    const counter = (this.locals[id] = this.index(from).keep('i32'));
    const test = (): void => {
      code.get(counter);
      this.index(to).op(I32.ltS);
    };
    const pass = (): void => {
      this.block(body);
      code.advance(counter, step);
    };
    code.repeat(test, pass, from.terms.length === 0 && to.terms.length === 0 && from.constant < to.constant);
    code.release(counter);
  }

  private transfer(kind: 'read' | 'write', { port, stride, offset, count, at }: Transfer): void {
    const { code, header } = this;
    const whole = kind === 'write' && this.program.outputs[port].type === 'int32';
    const bytes = whole ? 4 : this.shape.bytes;
    this.headerEntry(kind === 'read' ? header.inputs : header.outputs, port);
    this.index(offset, bytes).op(I32.add);
    this.index(stride, bytes);
    this.index(count);
    code.plus(this.address(at));
    code.call(TRANSFERS.indexOf(kind === 'read' ? kind : whole ? 'writeInt32' : 'writeReal'));
  }

  private lookup(kind: 'gather' | 'scatter', { port, table, row, pitch, count, at }: Lookup): void {
    const { code, shape } = this;
    const isUniform = port !== undefined;
    const entryBytes = isUniform ? shape.bytes : REGISTER_BYTES;
    const rows = Array.from({ length: shape.lanes }, (_, lane) => {
      this.value(row);
      this.wholeLane(lane);
      this.index(pitch, entryBytes).op(I32.mul);
      if (isUniform) code.get(this.uniformStart!).op(I32.add);
      return this.index(table, entryBytes).op(I32.add).keep('i32');
    });
    const own = this.index(at, REGISTER_BYTES).keep('i32');
    const move = (k: number): void => {
      const offset = this.header.work + k * REGISTER_BYTES;
      const laneOffset = (lane: number): number => (isUniform ? k * entryBytes : offset + lane * shape.bytes);
      if (kind === 'gather') {
        code.get(own);
        loadLanes(code, shape, rows, laneOffset);
        code.access(V128.store, offset);
      } else {
        const entry = code.get(own).access(V128.load, offset).keep('v128');
        rows.forEach((pointer, lane) =>
          code.get(pointer).get(entry).access(shape.storeLane, laneOffset(lane)).byte(lane),
        );
        code.release(entry);
      }
    };
    if (count.terms.length === 0 && count.constant <= LONGEST_UNROLLED_LOOKUP) {
      for (let k = 0; k < count.constant; k++) move(k);
    } else {
      const end = this.index(count, REGISTER_BYTES).get(own).op(I32.add).keep('i32');
      code.repeat(
        () => code.get(own).get(end).op(I32.ltS),
        () => {
          move(0);
          code.advance(own, REGISTER_BYTES);
          for (const pointer of rows) code.advance(pointer, entryBytes);
        },
      );
      code.release(end);
    }
    for (const pointer of [own, ...rows]) code.release(pointer);
  }

  private expression(value: Exclude<Expression, { kind: 'number' }>): Code {
    const { code, header, shape } = this;
    switch (value.kind) {
      case 'mask':
        return code.op(V128.const).append(LITERAL.fill(value.value ? 0xff : 0));
      case 'lane':
        return this.laneOperation(value.operation, value.operands);
      case 'index':
        this.index(value.left);
        return this.index(value.right).op({ product: I32.mul, quotient: I32.divU, less: I32.ltS }[value.operation]);
      case 'toNumber':
        return this.index(value.index).op(shape.convertI32).op(shape.splat);
      case 'load':
        return this.load(() => this.address(value.at), this.program.solo ? value.step : 1);
      case 'uniform':
        return this.load(() => this.uniformAddress(value.at), value.step);
      case 'listed':
        return code.access(I32.load, this.uniformAddress(value.at, 4));
      case 'size':
        return this.headerEntry(header.sizes, value.slot);
      case 'setting':
        return code.i32(header.settings + value.slot * shape.bytes).access(shape.loadSplat, 0);
      case 'fresh':
        return this.headerEntry(header.fresh, 0);
      case 'laneNumber':
        LITERAL_LANES[this.program.precision].forEach((_, lane, all) => (all[lane] = lane));
        return code.op(V128.const).append(LITERAL);
      case 'exchange':
        this.value(value.from);
        this.value(value.from);
        return this.exchange(value.distance * shape.bytes);
    }
  }

  private laneOperation(operation: LaneOperation, operands: readonly Id[]): Code {
    const { code, shape } = this;
    const [a, b, c] = operands;
    if (operation === 'select') return this.select(a, b, c);
    for (const operand of operands) this.value(operand);
    // From here to twice as much, a number's fraction field counts in ones.
    const wholeUnits = 2 ** shape.fractionBits;
    switch (operation) {
      case 'round':
        return code.op(shape.nearest);
      case 'exponent':
        code.op(shape.abs).i32(shape.fractionBits).op(shape.shrU);
        this.number(wholeUnits).op(V128.or);
        return this.number(wholeUnits + shape.bias).op(shape.sub);
      case 'exp2':
        this.number(wholeUnits + shape.bias).op(shape.add);
        return code.i32(shape.fractionBits).op(shape.shl);
      case 'min':
        return code.op(shape.pmin);
      case 'max':
        return code.op(shape.pmax);
      case 'mulAdd':
        return code.op(shape.mul).op(shape.add);
      case 'mulSub':
        return code.op(shape.mul).op(shape.sub);
      case 'isFinite':
        code.op(shape.abs);
        return this.number(Infinity).op(shape.lt);
      case 'isNaN':
        return this.value(a).op(shape.ne);
      case 'not':
      case 'and':
      case 'or':
      case 'andNot':
        return code.op(V128[operation]);
      case 'any':
        return code.op(V128.anyTrue);
      case 'largestLane':
        return this.largestLane();
      default:
        return code.op(shape[operation]);
    }
  }

  /** A general select takes three instructions on x86, and one against zero takes one. */
  private select(mask: Id, ifSet: Id, otherwise: Id): Code {
    if (Object.is(this.constants[otherwise], 0)) {
      this.value(ifSet);
      return this.value(mask).op(V128.and);
    }
    if (Object.is(this.constants[ifSet], 0)) {
      this.value(otherwise);
      return this.value(mask).op(V128.andNot);
    }
    this.value(ifSet);
    this.value(otherwise);
    return this.value(mask).op(V128.bitselect);
  }

  private largestLane(): Code {
    const { code, shape } = this;
    const most = code.local('v128');
    for (let distance = this.program.solo ? REGISTER_BYTES : shape.bytes; distance < REGISTER_BYTES; distance *= 2) {
      code.tee(most).get(most).get(most);
      this.exchange(distance).op(shape.pmax);
    }
    code.release(most);
    return this.wholeLane(0);
  }

  /** Of a register that is on the stack twice. */
  private exchange(bytes: number): Code {
    return this.code.op(V128.shuffle).append(Array.from(LITERAL, (_, byte) => byte ^ bytes));
  }

  /** Takes one lane of the top of the stack, which holds a whole number that is not negative. */
  private wholeLane(lane: number): Code {
    const { code, shape } = this;
    // A scalar conversion would check its range with branches. Adding 2^52 leaves the number in a double's low half.
    if (shape.bytes === 4) code.op(V128.truncateF32);
    else this.number(2 ** shape.fractionBits).op(shape.add);
    return code.op(V128.extractI32).byte((lane * shape.bytes) / 4);
  }

  private value(id: Id): Code {
    const constant = this.constants[id];
    return constant === undefined ? this.code.get(this.locals[id]) : this.number(constant);
  }

  private number(value: number): Code {
    LITERAL_LANES[this.program.precision].fill(value);
    return this.code.op(V128.const).append(LITERAL);
  }

  private headerEntry(list: number, position: number): Code {
    return this.code.i32(list + 4 * position).access(I32.load, 0);
  }

  private index({ constant, terms }: Affine, scale: number = 1): Code {
    return terms.length === 0 ? this.code.i32(constant * scale) : this.sum(terms, scale).plus(constant * scale);
  }

  /** Terms are scaled one by one and added oldest first, so that the compiler can lift partial sums out of loops. */
  private sum(terms: Affine['terms'], scale: number): Code {
    const { code } = this;
    terms.forEach(([id, factor], position) => {
      code.get(this.locals[id]).times(factor * scale);
      if (position > 0) code.op(I32.add);
    });
    return code;
  }

  /** As `address`, in the uniform region. */
  private uniformAddress(at: Affine, bytes: number = this.shape.bytes): number {
    const { code } = this;
    const rest = at.constant >= 0 && at.terms.every(([, factor]) => factor > 0) ? at.constant : 0;
    code.get(this.uniformStart!);
    for (const [id, factor] of at.terms)
      code
        .get(this.locals[id])
        .times(factor * bytes)
        .op(I32.add);
    code.plus((at.constant - rest) * bytes);
    return rest * bytes;
  }

  /** Leaves part of an entry's address on the stack, and returns the rest. Neither part may be negative. */
  private address(at: Affine): number {
    const [{ work }, { entryBytes }] = [this.header, this];
    if (at.terms.length === 0) {
      this.code.i32(work + at.constant * entryBytes);
      return 0;
    }
    if (at.constant >= 0 && at.terms.every(([, factor]) => factor > 0)) {
      this.sum(at.terms, entryBytes);
      return work + at.constant * entryBytes;
    }
    this.index(at, entryBytes);
    return work;
  }
}
