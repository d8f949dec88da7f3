// How each matrix field is stored.

import type { FieldName } from '../../problem/layout.js';
import type { Frame, RowRange } from '../frame.js';
import type { Curvature } from './curvature.js';
import { DenseCurvature } from './dense-curvature.js';
import { DenseNormals } from './dense-normals.js';
import type { Normals } from './normals.js';
import { SharedCurvature } from './shared-curvature.js';
import { SharedNormals } from './shared-normals.js';
import { UniformMatrices } from './uniform-matrices.js';
import { UniformNormals } from './uniform-normals.js';

export function curvatureFor(frame: Frame, rows: RowRange, field: FieldName): Curvature {
  const matrices = frame.uniform?.add(UniformMatrices, field, rows.length);
  return matrices ? new SharedCurvature(frame, matrices) : new DenseCurvature(frame, rows, field);
}

export function normalsFor(frame: Frame, rows: RowRange, field: FieldName): Normals {
  const normals = frame.uniform?.add(UniformNormals, field, rows.length);
  return normals ? new SharedNormals(frame, rows, normals) : new DenseNormals(frame, rows, field);
}
