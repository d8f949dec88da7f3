// A number compresses better than a name for it, and a user's minifier leaves most such names in place.
import ts from 'typescript';
import { walk } from '../program.js';

/** Such as `8`, `1e-6` or `2 ** -20`. */
const SHORT_NUMBER = /^(?=.{1,11}$)-?\d([\d_.*/ -]|(?<=\d)e)*$/;

/** The expression that a module's constant is given, also as one of `const [A, B] = [1, 2]`. */
function initializerOf(declaration) {
  if (declaration && ts.isBindingElement(declaration) && ts.isArrayBindingPattern(declaration.parent)) {
    const [names, values] = [declaration.parent.elements, initializerOf(declaration.parent.parent)?.elements];
    const isPaired = values && !values.some(ts.isSpreadElement) && !declaration.dotDotDotToken;
    return isPaired ? values[names.indexOf(declaration)] : undefined;
  }
  const isConstant =
    declaration &&
    ts.isVariableDeclaration(declaration) &&
    declaration.parent.flags & ts.NodeFlags.Const &&
    ts.isSourceFile(declaration.parent.parent.parent);
  return isConstant ? declaration.initializer : undefined;
}

/** The text of a module's constant, if that is a short expression of numbers alone. */
const numberOf = (declaration) => SHORT_NUMBER.exec(initializerOf(declaration)?.getText() ?? '')?.[0];

/** Edits the source: `const LIMIT = 8` gives way to an 8 at each use. */
export function inlineNumbers(sources, checker, textOf) {
  const declarations = sources.flatMap(({ statements }) =>
    statements.flatMap((one) => one.declarationList?.declarations ?? []).flatMap((one) => one.name.elements ?? [one]),
  );
  const names = new Set(declarations.filter(numberOf).map(({ name }) => name.text));
  const visit = (node) => {
    if (!ts.isIdentifier(node) || !names.has(node.text)) return;
    const { parent } = node;
    if (parent.name === node || parent.propertyName === node || ts.isTypeNode(parent)) return;
    const symbol = checker.getSymbolAtLocation(node);
    const declared = symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    const number = numberOf(declared?.valueDeclaration);
    if (number) textOf(node).update(node.getStart(), node.end, `(${number})`);
  };
  for (const source of sources) walk(source, visit);
}
