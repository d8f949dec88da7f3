// Chooses short names for the properties that nothing outside the bundle can see. Two properties share a name if no
// object can have both, or have one and be asked for the other. A few letters then serve for nearly all.
import { fits } from './shapes.js';

/** The commonest in minified code come first, which suits gzip. */
const LETTERS = [...'tesonriaulchdgfpmvbywxkjqzETNRSIOALCUDHPFMGVBYWXKJQZ'];

/** These are names or strings of ours too, but of no caller's. Any object that cannot have them may use them again. */
const SHARED_LETTERS = [...'etnrsi'];

const isAlwaysTyped = (letter, { sites }) =>
  sites.every(
    ({ name, shapes }) => name !== letter || (shapes.length > 0 && shapes.every(({ names }) => names.has(name))),
  );

/** All names of one letter and then of two, which draw on as few letters as they can. */
function* candidates() {
  yield* LETTERS;
  for (const [k, letter] of LETTERS.entries()) {
    for (const earlier of LETTERS.slice(0, k)) yield* [earlier + letter, letter + earlier];
    yield letter + letter;
  }
}

/** For each name, the names that it must differ from. */
function findRivals({ shapes, sites, merges, tableKeys }, names) {
  const rivals = new Map(names.map((name) => [name, new Set()]));
  const keepApart = (these, those) => {
    for (const one of these) {
      for (const other of those) {
        rivals.get(one)?.add(other);
        rivals.get(other)?.add(one);
      }
    }
  };
  const ours = shapes.filter((shape) => [...shape.names].some((name) => rivals.has(name)));
  // An object can have more than its type shows: the members of any shape that fits the type.
  const hiddenIn = (target) => new Set(ours.flatMap((source) => (fits(source, target) ? [...source.names] : [])));
  for (const shape of ours) {
    const own = [...shape.names].filter((name) => rivals.has(name));
    keepApart(own, own);
    const optional = shape.optional.filter((name) => rivals.has(name));
    if (optional.length > 0) keepApart(optional, hiddenIn(shape));
  }
  for (const { copied, keys } of merges) {
    const shown = new Set([...keys, ...copied.flatMap((shape) => [...shape.names])]);
    keepApart(shown, new Set([...shown, ...copied.flatMap((shape) => [...hiddenIn(shape)])]));
  }
  keepApart(tableKeys, tableKeys);
  // A cast may be wrong on purpose, to ask an object whether it has the name.
  keepApart(new Set(sites.flatMap(({ name, isGuess }) => (isGuess ? name : []))), names);
  return rivals;
}

/** Gives esbuild's `mangleCache`, with a new name for each property of the census that is not `kept`. */
export function shortNames(census, kept) {
  const uses = new Map();
  for (const { name } of census.sites) if (!kept.has(name)) uses.set(name, (uses.get(name) ?? 0) + 1);
  const commonestFirst = [...uses.keys()].sort((one, other) => uses.get(other) - uses.get(one));
  const shared = SHARED_LETTERS.filter((letter) => kept.has(letter) && isAlwaysTyped(letter, census));
  const rivals = findRivals(census, [...commonestFirst, ...shared]);
  const free = [...candidates()].filter((name) => !kept.has(name) || shared.includes(name));
  const chosen = new Map();
  for (const name of commonestFirst) {
    const taken = new Set([...rivals.get(name)].map((rival) => chosen.get(rival) ?? rival));
    const short = free.find((one) => !taken.has(one));
    if (!short) throw new Error(`no short name is left for the property ${name}`);
    chosen.set(name, short);
  }
  return Object.fromEntries(chosen);
}
