// How each matrix field is stored.

import type { FieldName } from '../../problem/layout.js';
import type { Frame, RowRange } from '../frame.js';
import type { Curvature } from './curvature.js';
import { DenseCurvature } from './dense-curvature.js';
import { DenseNormals } from './dense-normals.js';
import type { Normals } from './normals.js';

export function curvatureFor(frame: Frame, rows: RowRange, field: FieldName): Curvature {
  return new DenseCurvature(frame, rows, field);
}

export function normalsFor(frame: Frame, rows: RowRange, field: FieldName): Normals {
  return new DenseNormals(frame, rows, field);
}
