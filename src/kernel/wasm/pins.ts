// V8 keeps loads in their order, but puts off arithmetic until a store needs it. In long straight code each loaded value
// then waits for its turn, and most are spilled. A store to a place that nothing reads pins a partial result down.

import type { Id, Statement } from '../program.js';

/** The vector registers that V8 can allocate on x86. */
const REGISTERS = 14;
/** Pinning must free this many more registers than it takes stores. */
const LEAST_GAIN = 3;

const STRAIGHT: readonly Statement['kind'][] = ['let', 'variable', 'assign', 'store'];

type LastUses = readonly (Statement | undefined)[];

interface Value {
  id: Id;
  /** None for a value that is loaded, or made earlier. */
  operands?: Value[];
  /** The position of the last statement that reads it. */
  lastRead: number;
  /** How many of its readers are put off. */
  awaited: number;
}

/** At one statement a value is made, or else it is needed by a store or a test. */
interface Event {
  position: number;
  value: Value;
  needed: boolean;
}

/** Of the values that a block's own statements make, those to store at once. */
export function choosePins(block: readonly Statement[], lastUses: LastUses): Set<Id> {
  const pins = new Set<Id>();
  let first = 0;
  for (let end = 0; end <= block.length; end++) {
    if (end < block.length && STRAIGHT.includes(block[end].kind)) continue;
    if (end - first > 2 * REGISTERS) addPins(pins, eventsIn(block.slice(first, end), lastUses));
    first = end + 1;
  }
  return pins;
}

function eventsIn(straight: readonly Statement[], lastUses: LastUses): Event[] {
  const values = new Map<Id, Value>();
  const events: Event[] = [];
  let position = 0;
  const define = (id: Id, operands?: Value[]): Value => {
    const value = { id, operands, lastRead: position, awaited: 0 };
    values.set(id, value);
    return value;
  };
  const read = (id: Id): Value => {
    const value = values.get(id) ?? define(id);
    value.lastRead = position;
    return value;
  };
  for (const statement of straight) {
    if (statement.kind === 'store') events.push({ position, value: read(statement.from), needed: true });
    if (statement.kind === 'variable' || statement.kind === 'assign') values.set(statement.id, read(statement.from));
    if (statement.kind === 'let' && lastUses[statement.id]) {
      const { id, type, value: made } = statement;
      if (made.kind === 'lane' || made.kind === 'load' || made.kind === 'uniform') {
        const value = define(id, made.kind === 'lane' ? made.operands.map(read) : undefined);
        events.push({ position, value, needed: false });
        if (type === 'index') events.push({ position, value, needed: true });
      }
    }
    position++;
  }
  const own = new Set(straight);
  for (const [id, value] of values) if (!own.has(lastUses[id]!)) value.lastRead = Infinity;
  return events;
}

/** Follows V8's order, and pins all results that are put off whenever that frees enough registers. */
function addPins(pins: Set<Id>, events: readonly Event[]): void {
  const [held, putOff] = [new Set<Value>(), new Set<Value>()];
  const compute = (value: Value): void => {
    if (!putOff.delete(value)) return;
    held.add(value);
    for (const operand of value.operands!) {
      compute(operand);
      operand.awaited--;
    }
  };
  for (const { position, value, needed } of events) {
    if (needed) compute(value);
    else if (!value.operands) held.add(value);
    else {
      putOff.add(value);
      for (const operand of value.operands) operand.awaited++;
    }
    if (held.size <= REGISTERS) continue;
    let waiting = 0;
    for (const one of held) {
      if (one.lastRead > position) continue;
      if (one.awaited > 0) waiting++;
      else held.delete(one);
    }
    if (held.size <= REGISTERS || waiting < LEAST_GAIN) continue;
    const results = [...putOff].filter(({ lastRead }) => lastRead > position);
    if (waiting < results.length + LEAST_GAIN) continue;
    for (const result of results) {
      pins.add(result.id);
      compute(result);
    }
  }
}
