// Reads what the entries export, with their doc comments, from the built declarations.
import ts from 'typescript';

export const ENTRIES = { 'qpqc/arrays': 'dist/types/arrays.d.ts', qpqc: 'dist/types/index.d.ts' };

/** A program of our own declarations alone. Those of TensorFlow.js would take seconds to read. */
function ownProgram() {
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  const host = ts.createCompilerHost(options);
  host.resolveModuleNameLiterals = (names, from) =>
    names.map(({ text }) => (text.startsWith('.') ? ts.resolveModuleName(text, from, options, host) : {}));
  return ts.createProgram(Object.values(ENTRIES), options, host);
}

const statementOf = (node) => ts.findAncestor(node, (next) => next.parent && ts.isSourceFile(next.parent));
const withoutModifiers = (text) => text.replace(/^(export )?(declare )?/, '').trim();

function describe(name, symbol, checker) {
  const statements = symbol.declarations.map(statementOf);
  const bare = ts.createPrinter({ removeComments: true });
  const tags = symbol.getJsDocTags(checker).map((tag) => ({ name: tag.name, text: ts.displayPartsToString(tag.text) }));
  return {
    name,
    isValue: Boolean(symbol.flags & (ts.SymbolFlags.Function | ts.SymbolFlags.Variable)),
    isClass: Boolean(symbol.flags & ts.SymbolFlags.Class),
    /** With the comments of its members. */
    declaration: statements.map((node) => withoutModifiers(node.getText())).join('\n'),
    /** Without comments. */
    signature: statements
      .map((node) => withoutModifiers(bare.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())))
      .join('\n'),
    summary: ts.displayPartsToString(symbol.getDocumentationComment(checker)),
    tags,
    examples: tags.filter((tag) => tag.name === 'example').map((tag) => /```ts\n([^]*?)```/.exec(tag.text)?.[1] ?? ''),
  };
}

/**
 * Each export, with the entries that have it. After them come the types that exports mention but no entry exports,
 * whose `entries` is empty.
 */
export function readPublicApi() {
  const program = ownProgram();
  const checker = program.getTypeChecker();
  const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const items = new Map();
  const add = (name, symbol) => {
    if (!items.has(symbol)) items.set(symbol, { ...describe(name, symbol, checker), entries: [] });
    return items.get(symbol);
  };

  for (const [entry, file] of Object.entries(ENTRIES)) {
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`${file} is missing: run npm run build`);
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(source))) {
      add(symbol.name, resolved(symbol)).entries.push(entry);
    }
  }

  const addMentioned = (node) => {
    const named = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    const symbol = named && resolved(named);
    const declaration = symbol && symbol.declarations?.[0];
    const atTopLevel =
      declaration && (declaration === statementOf(declaration) || ts.isVariableDeclaration(declaration));
    if (atTopLevel) add(symbol.name, symbol);
    ts.forEachChild(node, addMentioned);
  };
  // A Map is iterated up to its last entry, also as it grows.
  for (const symbol of items.keys()) symbol.declarations.forEach(addMentioned);

  return [...items.values()].sort((a, b) => a.name.localeCompare(b.name, 'en'));
}
