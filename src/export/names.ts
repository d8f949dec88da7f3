// The solver's name is the only text of the user's that reaches the exported source.

import { describe, mismatch } from '../problem/errors.js';

const LONGEST_NAME = 64;

/** The names that cannot be taken, by what they would clash with. Files are compared as on a disk that ignores case. */
const TAKEN: Record<string, RegExp> = {
  'a keyword of C':
    /^(auto|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if|inline|int|long|register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|union|unsigned|void|volatile|while|_Bool|_Complex|_Imaginary)$/,
  'a keyword of Python':
    /^(False|None|True|and|as|assert|async|await|class|def|del|elif|except|finally|from|global|import|in|is|lambda|nonlocal|not|or|pass|raise|try|with|yield)$/,
  'a header that the C files include': /^(features|limits|math|stddef|stdint|stdio|stdlib)$/i,
  'a module that the Python file imports':
    /^(concurrent|ctypes|functools|hashlib|numpy|os|platform|shlex|shutil|subprocess|tempfile|threading|torch|warnings)$/i,
  'a module that Python or NumPy loads':
    /^(__\w+__|abc|array|ast|atexit|binascii|bisect|builtins|bz2|codecs|collections|contextlib|contextvars|copy|copyreg|datetime|dis|encodings|enum|errno|faulthandler|fcntl|fnmatch|gc|genericpath|heapq|importlib|inspect|io|itertools|json|keyword|linecache|locale|logging|lzma|marshal|numbers|opcode|operator|pathlib|pickle|posix|posixpath|pwd|queue|random|re|reprlib|select|selectors|signal|site|stat|string|struct|sys|textwrap|time|token|tokenize|traceback|types|typing|weakref|zipimport|zlib)$/,
  'example.c': /^example$/i,
  "the kernel's own write_real": /^write$/,
};

export function checkName(name: string): void {
  if (!/^[A-Za-z_]\w*$/.test(name) || name.length > LONGEST_NAME) {
    const expected = `a C identifier: up to ${LONGEST_NAME} ASCII letters, digits and _, and no digit first`;
    throw mismatch('options.name', expected, describe(name));
  }
  const clash = Object.keys(TAKEN).find((what) => TAKEN[what].test(name));
  if (clash) throw mismatch('options.name', 'a name that is free', describe(name), `it clashes with ${clash}`);
}

/** `quadratic[1].a` is `quadratic_1_a` in C, and `dualObjective` is `dual_objective`. */
export const identifierOf = (label: string): string =>
  label.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`).replace(/\W+/g, '_');

/** A template says `solver_` and `SOLVER_` where the solver's name belongs. */
export const named = (template: string, name: string): string =>
  template.replace(/\b(?:solver(?=_|\.[ch]\b|\.py\b)|SOLVER(?=_))/g, (word) =>
    word === 'solver' ? name : name.toUpperCase(),
  );
