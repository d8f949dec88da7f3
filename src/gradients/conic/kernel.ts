// The adjoint on the conic model: reads an answer and a loss's gradients, and writes each field's gradient.

import {
  anyOf,
  assign,
  copy,
  copyWhere,
  each,
  fill,
  has,
  loop,
  mask,
  readOrZero,
  when,
  write,
  type Index,
  type IndexLike,
  type Mask,
  type Strides,
  type Vector,
} from '../../kernel/language.js';
import type { OrderingRules } from '../../kernel/sparse/ordering.js';
import type { Stored } from '../../kernel/sparse/storage.js';
import { solveSmoothed } from '../../methods/interior/kernel.js';
import type { InteriorMethod } from '../../methods/interior/method.js';
import { System } from '../../methods/interior/system.js';
import { load } from '../../model/conic/load.js';
import type { ConicModel } from '../../model/conic/model.js';
import { Outputs, takePoint } from '../../model/conic/outputs.js';
import { FIELD_NAMES, type FieldName } from '../../problem/layout.js';
import { placesIn } from '../../problem/structure.js';
import { SOLVE_PORTS } from '../adjoint/ports.js';
import { FieldSums } from './field-sums.js';
import { factoriseForMany, solveAdjoint, solveAgain, type Rooms } from './solve.js';

/** The fields whose gradients have the problem's own entries in them. */
const NEED_ENTRIES = FIELD_NAMES.filter((name) => /center|factor|target/.test(name));

export class ConicAdjoint {
  readonly system: System;
  private readonly outputs: Outputs;
  private readonly rooms: Rooms;
  private readonly u: Stored;
  private readonly v: Stored;
  /** The answer's status, and the loss's gradient in the objective. */
  private readonly numbers: Stored;
  private readonly fieldSums: FieldSums;
  private readonly gradients = {} as Record<FieldName, Stored>;
  /** For a Jacobian: copies of x, z and the matrix, which each column turns into the caller's units. */
  private readonly scaled?: Stored[];

  constructor(
    private readonly model: ConicModel,
    spend: OrderingRules['spend'],
    strides: Strides,
    isJacobian: boolean,
    /** With it, the gradient is taken at the smoothed problem's answer, wherever that is found. */
    private readonly method?: InteriorMethod,
  ) {
    const { storage, form, x, z } = model;
    const system = (this.system = method?.system ?? new System(model, spend));
    this.outputs = method?.answer.outputs ?? new Outputs(model);
    const [loss, solution, trial, step] = ['loss', 'solution', 'trial', 'step'].map((name) => system.reserve(name));
    this.rooms = { loss, solution, trial, step };
    const [u, v] = ([this.u, this.v] = [storage.vector('u', form.columns), storage.vector('v', form.rows.length)]);
    this.numbers = storage.vector('adjoint numbers', 2);
    if (isJacobian) {
      const lengths = [form.columns, form.rows.length, form.rows.reduce((sum, { entries }) => sum + entries.size, 0)];
      this.scaled = lengths.map((length, k) => storage.vector(`scaled copy ${k}`, length));
    }
    this.fieldSums = new FieldSums(model, { x, u, z, v, ofCost: this.numbers.place(1) });
    for (const name of FIELD_NAMES) {
      const size = (strides[`gradient ${name}`] ?? 0) / (isJacobian ? form.variables : 1);
      this.gradients[name] = storage.vector(`gradient ${name}`, size);
      if (size > 0) this.fieldSums.add(name, placesIn(model.pattern.structure.blocks[name]), this.gradients[name]);
    }
  }

  program(): void {
    const { model, numbers, outputs, method } = this;
    if (method) solveSmoothed(method);
    load(model, mask(false));
    readOrZero('status', numbers.slice(0, 1));
    outputs.readPoint('x', 'multipliers.');
    const smoothed = method?.answer.hasStatus('solved') ?? mask(true);
    if (method) copyWhere(smoothed, outputs.all, method.answer.kept);
    model.barrier?.raise(smoothed);
    const solved = takePoint(outputs).and(numbers.get(0).eq(0));
    model.evaluate();
    this.readLoss();
    if (this.scaled) return this.writeColumns(solved, this.scaled);
    when(
      model.barrier ? 1 : anyOf(...[...SOLVE_PORTS, 'gradient multipliers.cone'].map(has)),
      () => solveAdjoint(this.system, this.rooms),
      () => fill(this.rooms.solution, 0),
    );
    this.writeGradients(solved, 0);
  }

  private writeColumns(solved: Mask, scaled: Stored[]): void {
    const { model, system, rooms } = this;
    const [changed, { units }] = [[model.x, model.z, model.matrix.values], model.scaling];
    const { x: inX } = system.parts(rooms.loss);
    // The weights are chosen on a loss that no row is likely to be blind to.
    each(model.counts.variables, (j) => inX.set(j, j.toNumber().add(2).sqrt()));
    if (model.barrier) each(model.counts.variables, (j) => inX.set(j, inX.get(j).mul(units.get(j))));
    factoriseForMany(system, rooms);
    changed.forEach((vector, k) => copy(scaled[k], vector));
    loop(0, model.counts.variables, (i) => {
      fill(rooms.loss, 0);
      inX.set(i, units.get(i));
      solveAgain(system, rooms);
      this.writeGradients(solved, i);
      changed.forEach((vector, k) => copy(vector, scaled[k]));
    });
  }

  /** As run number `run` of each field's port. */
  private writeGradients(solved: Mask, run: IndexLike): void {
    this.restoreUnits();
    this.fieldSums.sums.compute();
    for (const name of FIELD_NAMES) {
      const [port, gradient] = [`gradient ${name}`, this.gradients[name]];
      when(has(port), () => {
        assign(gradient, (k) => solved.and(gradient.get(k).isFinite()).select(gradient.get(k).add(0), 0));
        write(port, gradient, gradient.length.mul(run));
      });
    }
  }

  /** Gives the loss its gradients in the model's x and z. A violation is a slack, and a constraint's value has its slope. */
  private readLoss(): void {
    const { model, outputs } = this;
    const { parts, column, sums } = outputs;
    const { units, sizes, perSize } = model.scaling;
    const { x, z } = this.system.parts(this.rooms.loss);
    for (const [port, part] of Object.entries(parts)) readOrZero(`gradient ${port}`, part);
    dropUnusable(outputs.all);
    this.numbers.set(1, parts.objective.get(0).add(parts.dualObjective.get(0)));
    fill(column, 0);
    model.eachQuadratic(({ spare }, k) => column.set(spare, parts.constraints.get(k).mul(sizes.get(k.add(1)))));
    model.matrix.multiplyTransposed(x, column);
    each(parts.x.length, (j) => x.set(j, x.get(j).mulAdd(parts.x.get(j), units.get(j))));
    sums.fromViolations.compute();
    model.slacks.each(({ variable, row }) => x.set(variable, column.get(row).mul(units.get(variable))));
    fill(column, 0);
    sums.fromMultipliers.compute();
    model.owners.each(({ owner }, row) => z.set(row, column.get(row).mul(sizes.get(0)).mul(perSize.get(owner))));
    if (model.barrier) this.addBarrierLoss(z);
  }

  /** Both objectives are the Lagrangian but for a constant. Its slope in a multiplier is -s, which a barrier keeps from 0. */
  private addBarrierLoss(inZ: Vector): void {
    const { model } = this;
    const ofCost = this.numbers.get(1).mul(model.scaling.sizes.get(0));
    const add = (row: Index, owner: Index = row): void =>
      inZ.setWhere(row, model.barrier!.holds(owner), inZ.get(row).mulSub(ofCost, model.s.get(row)));
    model.eachPlane(add);
    model.eachQuadratic(({ spare }) => add(spare));
    model.eachCone(model.counts.quadratics, ({ head, spare }) => loop(head, spare, (row) => add(row, spare)));
  }

  /** Puts the answer, the adjoint and the problem's entries in the caller's units. */
  private restoreUnits(): void {
    const { model, u, v } = this;
    const { x, z } = model;
    const { units, sizes, perSize } = model.scaling;
    const found = this.system.parts(this.rooms.solution);
    assign(u, (j) => found.x.get(j).mul(units.get(j)).mul(perSize.get(0)));
    assign(x, (j) => x.get(j).mul(units.get(j)));
    model.owners.each(({ owner }, row) => {
      z.set(row, z.get(row).mul(sizes.get(0)).mul(perSize.get(owner)));
      v.set(row, found.z.get(row).mul(perSize.get(owner)).mulAdd(this.numbers.get(1), z.get(row)));
    });
    model.eachQuadratic(({ spare }, k) => v.set(spare, v.get(spare).add(this.outputs.parts.constraints.get(k))));
    when(anyOf(...NEED_ENTRIES.map((name) => has(`gradient ${name}`))), () => model.loading.entries.compute());
  }
}

const dropUnusable = (vector: Vector): void => assign(vector, (k) => vector.get(k).isFinite().select(vector.get(k), 0));
