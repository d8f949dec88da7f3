// NAME.py: NumPy arrays and PyTorch tensors in and out of NAME.c.

import { shapeOutputs } from '../problem/result.js';
import { STATUSES } from '../problem/statuses.js';
import { howItSolves, type Blueprint, type Member } from './blueprint.js';
import { BUILDING, CALLING, TORCH } from './python-text.js';

const tupleOf = (items: readonly unknown[]): string => `(${items.join(', ')}${items.length === 1 ? ',' : ''})`;

const shapesOf = (members: readonly Omit<Member, 'size'>[]): string =>
  `{\n${members.map(({ name, shape }) => `    "${name}": ${tupleOf(shape)},\n`).join('')}}`;

/** Every output that `solve` has for this problem, by its name in an .npz file. */
function resultShapes({ plan }: Blueprint): Omit<Member, 'size'>[] {
  const shapes = shapeOutputs(plan.solution, { ...plan.batch, batched: false }, (_, shape) => shape);
  return Object.entries(shapes).flatMap(([name, shape]) =>
    Array.isArray(shape)
      ? [{ name, shape }]
      : Object.entries<number[]>(shape).map(([kind, own]) => ({ name: `${name}.${kind}`, shape: own })),
  );
}

export function printPython(blueprint: Blueprint, remark: string): string {
  const { plan, fields, precision, solve, adjoint } = blueprint;
  // A method's state is large in a batch, and saves less than a call from Python costs.
  const outputs = blueprint.outputs.filter(({ isState }) => !isState);
  const quoted = (names: readonly string[]): string => tupleOf(names.map((name) => `"${name}"`));
  const all = resultShapes(blueprint);
  const fixed = ['status', 'iterations', 'residual'];
  return `"""A solver for one convex problem, ${howItSolves(blueprint)}. Printed by qpqc.
${remark}
It needs NumPy, a C compiler, and solver.c and solver.h beside it. The first call builds the library.
"""

import concurrent.futures
import ctypes
import functools
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
import threading
import warnings

import numpy as np

__all__ = ["FIELDS", "STATUSES", "gradients", "solve", "torch_solve"]

#: A result's "status" is an index into this.
STATUSES = ${quoted(STATUSES)}

#: The fields that vary, and the shape of each for one instance.
FIELDS = ${shapesOf(fields)}

_REAL = np.dtype(np.${precision})
# The members of solver_result in their order, those that are used here, and the outputs that are always zero or empty.
_MEMBERS = ${quoted(blueprint.outputs.map(({ name }) => name))}
_OUTPUTS = ${shapesOf(outputs)}
_ZEROS = ${shapesOf(all.filter(({ name }) => !outputs.some((output) => output.name === name)))}
_WHOLE = ${quoted(outputs.filter(({ isWhole }) => isWhole).map(({ name }) => name))}
_CARRIED = ${quoted(plan.carried.map(({ output }) => output))}
_DIFFERENTIABLE = ${quoted(all.map(({ name }) => name).filter((name) => !fixed.includes(name)))}
# Roughly the operations of one instance.
_SOLVE_COST, _ADJOINT_COST = ${Math.ceil(solve.job.cost)}, ${Math.ceil(adjoint.job.cost)}
${BUILDING}${CALLING}${TORCH}`;
}
