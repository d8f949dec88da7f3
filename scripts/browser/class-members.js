// A name such as `set` or `add` must stay on a Map or a Set, but not on our own classes. Where those are only ever used
// as themselves, the member gets another spelling, which is then shortened like any internal name.
import ts from 'typescript';
import { walk } from '../program.js';
import { IMPLICIT } from './kept-names.js';
import { fits } from './shapes.js';

const respelled = (name) => `${name}$own`;

/** The classes whose member `name` is never reached through another type, nor by a string. `sites` are the name's. */
function closedClasses(name, sites, { shapes, passedAs }) {
  const holders = shapes.filter(({ names }) => names.has(name));
  const classes = holders.filter(({ isClass }) => isClass);
  // The platform, or code that is generic in its keys, reads a parameter's members without a site.
  const views = new Set([
    ...sites.flatMap((site) => (site.isMade ? [] : site.shapes)),
    ...holders.filter((shape) => passedAs.has(shape)),
  ]);
  // Any object fits a table whose keys are all optional, but an instance of a class becomes one only as an argument.
  const isTable = (shape) => shape.required.length === 0 && shape.optional.length > 0 && !passedAs.has(shape);
  const mayPass = (source, target) => views.has(target) && fits(source, target) && !(source.isClass && isTable(target));
  const open = new Set([
    ...[...holders, ...views].filter((shape) => !classes.includes(shape)),
    ...sites.flatMap((site) => (site.node ? [] : site.shapes)),
  ]);
  const mixed = sites.filter((site) => site.shapes.length > 1);
  // A Set is iterated up to its last member, also as it grows.
  for (const shape of open) {
    for (const site of mixed) if (site.shapes.includes(shape)) site.shapes.forEach((one) => open.add(one));
    for (const one of classes) if (mayPass(one, shape) || mayPass(shape, one)) open.add(one);
  }
  return classes.filter((shape) => !open.has(shape));
}

/** A constructor's parameter that is also a field goes by the new spelling throughout the constructor. */
function respellParameter(parameter, checker, textOf) {
  walk(parameter.parent, (node) => {
    if (!ts.isIdentifier(node) || node.text !== parameter.name.text) return;
    const { parent } = node;
    const isShorthand = ts.isShorthandPropertyAssignment(parent);
    if (!isShorthand && parent !== parameter && (parent.name === node || parent.propertyName === node)) return;
    const symbol = isShorthand ? checker.getShorthandAssignmentValueSymbol(parent) : checker.getSymbolAtLocation(node);
    if (symbol?.valueDeclaration !== parameter) return;
    textOf(node).overwrite(node.getStart(), node.end, `${isShorthand ? `${node.text}: ` : ''}${respelled(node.text)}`);
  });
}

function respell(node, checker, textOf) {
  const { parent, text } = node;
  if (ts.isParameter(parent)) return respellParameter(parent, checker, textOf);
  const isShorthand = ts.isShorthandPropertyAssignment(parent) || (ts.isBindingElement(parent) && !parent.propertyName);
  textOf(node).overwrite(node.getStart(), node.end, `${respelled(text)}${isShorthand ? `: ${text}` : ''}`);
}

/** Edits the source, and enters the new spellings in the census. */
export function respellClassMembers(census, kept, checker, textOf) {
  const sitesByName = new Map([...kept].map((name) => [name, []]));
  for (const site of census.sites) if (!IMPLICIT.includes(site.name)) sitesByName.get(site.name)?.push(site);
  for (const [name, mentions] of sitesByName) {
    if (mentions.length === 0) continue;
    const closed = closedClasses(name, mentions, census);
    for (const { names, optional } of closed) {
      names.add(respelled(name));
      if (optional.includes(name)) optional.push(respelled(name));
    }
    for (const site of mentions.filter(({ shapes }) => closed.includes(shapes[0]))) {
      respell(site.node, checker, textOf);
      site.name = respelled(name);
    }
  }
}
