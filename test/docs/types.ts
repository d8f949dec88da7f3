// Type-checks code against the built declarations, as a user's compiler would.

import { resolve } from 'node:path';
import ts from 'typescript';
import type { Example } from './examples.js';

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  allowJs: true,
  checkJs: true,
  noEmit: true,
  // TensorFlow.js's own declarations need it.
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  moduleDetection: ts.ModuleDetectionKind.Force,
  types: ['node'],
};

/** A page's example is JavaScript, and any other is TypeScript. They lie inside the project, where 'qpqc' is the build. */
export function languageService(examples: Example[]): { service: ts.LanguageService; files: string[] } {
  const files = examples.map(({ from }, k) => resolve(`.cache/typed-${k}.${from === 'page' ? 'mjs' : 'mts'}`));
  const normal = files.map((file) => file.replaceAll('\\', '/'));
  const readFile = (file: string) => examples[normal.indexOf(file)]?.code ?? ts.sys.readFile(file);
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
    readFile,
    getCompilationSettings: () => OPTIONS,
    getScriptFileNames: () => normal,
    getScriptVersion: () => '',
    getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(readFile(file) ?? ''),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
  });
  return { service, files: normal };
}

export function typeErrorsOf(service: ts.LanguageService, file: string, { place }: Example): string[] {
  return [...service.getSyntacticDiagnostics(file), ...service.getSemanticDiagnostics(file)].map((error) => {
    const { line } = error.file!.getLineAndCharacterOfPosition(error.start!);
    return `${place}, line ${line + 1}: ${ts.flattenDiagnosticMessageText(error.messageText, '\n')}`;
  });
}
