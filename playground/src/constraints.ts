// The constraints that the shapes stand for.

import { ellipsoid, type Constraints } from 'qpqc/arrays';
import { along, dot, type Point } from './geometry.js';
import type { Cone, Ellipse, HalfPlane, Shape } from './scene.js';

/** A soft shape's pull on a point outside it, against the 1 with which the point holds to its place. */
const STIFFNESS = 10;

const unit = (direction: number): Point => along([0, 0], direction, 1);

/** The library's cones are always hard. In the plane a cone is also two half-planes, and those can be soft. */
function sidesOf(shape: HalfPlane | Cone): { shape: Shape; normal: Point }[] {
  const turns = shape.kind === 'cone' ? [-1, 1].map((side) => side * (Math.PI / 2 - shape.spread)) : [0];
  return turns.map((turn) => ({ shape, normal: unit(shape.angle + turn) }));
}

function sortByConstraint(shapes: readonly Shape[], soft: boolean) {
  const cones = shapes.filter((shape) => shape.kind === 'cone');
  const halfPlanes = shapes.filter((shape) => shape.kind === 'half-plane');
  return {
    ellipses: shapes.filter((shape) => shape.kind === 'ellipse'),
    sides: (soft ? [...halfPlanes, ...cones] : halfPlanes).flatMap(sidesOf),
    cones: soft ? [] : cones,
  };
}

function quadraticOf({ center, radii, angle }: Ellipse, soft: boolean) {
  const [cos, sin] = unit(angle);
  const [first, second] = radii.map((radius) => radius ** -2);
  const mixed = (first - second) * cos * sin;
  const matrix = [
    [first * cos * cos + second * sin * sin, mixed],
    [mixed, first * sin * sin + second * cos * cos],
  ];
  // The function's slope at the edge is about 1 / radius, so this makes all sizes give way alike.
  return { ...ellipsoid(matrix, center, 1), ...(soft && { stiffness: STIFFNESS * radii[0] * radii[1] }) };
}

/** |across (x - center)| <= tan(spread) axis (x - center) */
function coneOf({ center, angle, spread }: Cone) {
  const [across, slope] = [unit(angle + Math.PI / 2), along([0, 0], angle, -Math.tan(spread))];
  return { a: [[across]], b: [[-dot(across, center)]], c: [slope], d: [-dot(slope, center)] };
}

export function constraintsOf(shapes: readonly Shape[], soft: boolean): Constraints {
  const { ellipses, sides, cones } = sortByConstraint(shapes, soft);
  return {
    quadratic: ellipses.map((ellipse) => quadraticOf(ellipse, soft)),
    inequality: {
      a: { data: sides.flatMap(({ normal }) => normal), shape: [sides.length, 2] },
      b: sides.map(({ shape, normal }) => dot(normal, shape.center)),
      ...(soft && { stiffness: STIFFNESS }),
    },
    cone: cones.map(coneOf),
  };
}

/** The shape that each of an instance's multipliers belongs to. A cone has two, t and u. */
export function ownersOf(shapes: readonly Shape[], soft: boolean) {
  const { ellipses, sides, cones } = sortByConstraint(shapes, soft);
  return {
    quadratic: ellipses,
    inequality: sides.map(({ shape }) => shape),
    cone: cones.flatMap((cone) => [cone, cone]),
  };
}
