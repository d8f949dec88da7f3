import { PART_NAMES, type PartName } from '../../problem/parts.js';

/** What tells the two layers apart. A projection has no objective of its own, and takes the points before its inputs. */
export interface LayerKind {
  maker: 'projectionLayer' | 'solverLayer';
  /** The argument that has the fields. */
  argument: 'constraints' | 'problem';
  parts: readonly PartName[];
}

export const PROJECTION: LayerKind = {
  maker: 'projectionLayer',
  argument: 'constraints',
  parts: PART_NAMES.filter((part) => part !== 'objective'),
};

export const SOLVER: LayerKind = { maker: 'solverLayer', argument: 'problem', parts: PART_NAMES };
