import * as tf from '@tensorflow/tfjs';
import { InputError, mismatch } from '../../problem/errors.js';
import { sizeOf } from '../../problem/field.js';
import type { ProblemInput, Shaped } from '../../problem/types.js';
import type { TensorResult } from '../result.js';
import { project, solve } from '../solve.js';
import { isTensor } from '../tensors.js';
import { checkConstants } from './checks.js';
import { FailureReport } from './failures.js';
import { assemble } from './fields.js';
import type { Applied, Carrier, LayerTraits, TraitsOf } from './inferred-types.js';
import { PROJECTION, SOLVER, type LayerKind } from './kinds.js';
import { outputOf, priceForViolations } from './outputs.js';
import { fromSavedForm, toSavedForm, type SavedForm } from './saved-form.js';
import { argumentKeys, readSettings, type Settings } from './settings.js';
import { measureSample, splitShapes, type InputShapes, type SampleSizes, type Shape } from './shapes.js';
import type { CommonLayerArgs } from './types.js';
import { FieldWeight } from './weights.js';

const KINDS: Record<string, LayerKind> = { QpqcProjection: PROJECTION, QpqcSolver: SOLVER };

const asShapes = (shapes: tf.Shape | tf.Shape[]): Shape[] => (Array.isArray(shapes[0]) ? shapes : [shapes]) as Shape[];

const oneOrAll = <Item>(items: Item[]): Item | Item[] => (items.length === 1 ? items[0] : items);

/** What the two layers share. */
export abstract class ProblemLayer<Traits = LayerTraits> extends tf.layers.Layer {
  /** For the compiler alone. It has no value. */
  declare readonly traits?: Carrier<Traits>;
  private readonly settings: Settings;
  private readonly failures: FailureReport;
  private readonly learned = new Map<string, FieldWeight>();
  private lastMeasured?: SampleSizes & { key: string };
  private hasStoredInfinities = false;

  protected constructor(args: CommonLayerArgs, className: string) {
    const settings = readSettings(args, KINDS[className]);
    super(args);
    this.settings = settings;
    this.failures = new FailureReport(this.name, settings);
    this.supportsMasking = true;
  }

  override build(inputShape: tf.Shape | tf.Shape[]): void {
    const { settings, hasStoredInfinities } = this;
    const { constants, patterns, learn, solver } = settings;
    const shapes = asShapes(inputShape);
    this.failures.refuseToThrowOnDevice();
    const { variables } = this.checkInputs(shapes);
    this.namingTheLayer(shapes, () => {
      checkConstants(variables, settings);
      for (const label of learn.filter((one) => !this.learned.has(one))) {
        const [given, pattern] = [constants.get(label)!, patterns.get(label)];
        const weight = new FieldWeight({ label, given, pattern, convexify: solver.convexify, hasStoredInfinities });
        this.learned.set(label, weight);
        this._trainableWeights.push(weight);
      }
    });
    this.built = true;
  }

  override computeOutputShape<Self>(this: Self, inputShape: tf.Shape | tf.Shape[]): Applied<TraitsOf<Self>, tf.Shape>;
  override computeOutputShape(inputShape: tf.Shape | tf.Shape[]): tf.Shape | tf.Shape[];
  override computeOutputShape(inputShape: tf.Shape | tf.Shape[]): tf.Shape | tf.Shape[] {
    // A layer is built once, but may be applied to other inputs in the same model or in another.
    const { leading, variables, rows } = this.checkInputs(asShapes(inputShape));
    const own = { x: [variables], objective: [], status: [], violations: [rows] };
    return oneOrAll(this.settings.outputs.map((name) => [...leading, ...own[name]]));
  }

  /** Each output has the first input's mask. */
  override computeMask(_: tf.Tensor | tf.Tensor[], mask?: tf.Tensor | tf.Tensor[]): tf.Tensor | tf.Tensor[] {
    return oneOrAll(this.settings.outputs.map(() => [mask!].flat()[0]));
  }

  override apply<Self>(
    this: Self,
    inputs: tf.Tensor | tf.Tensor[],
    kwargs?: object,
  ): Applied<TraitsOf<Self>, tf.Tensor, tf.Tensor | tf.Tensor[]>;
  override apply<Self>(
    this: Self,
    inputs: tf.SymbolicTensor | tf.SymbolicTensor[],
    kwargs?: object,
  ): Applied<TraitsOf<Self>, tf.SymbolicTensor, tf.SymbolicTensor | tf.SymbolicTensor[]>;
  override apply(...args: Parameters<tf.layers.Layer['apply']>): ReturnType<tf.layers.Layer['apply']>;
  override apply(...args: Parameters<tf.layers.Layer['apply']>): ReturnType<tf.layers.Layer['apply']> {
    return super.apply(...args);
  }

  override call<Self>(this: Self, input: tf.Tensor | tf.Tensor[]): Applied<TraitsOf<Self>, tf.Tensor>;
  override call(input: tf.Tensor | tf.Tensor[]): tf.Tensor | tf.Tensor[];
  override call(input: tf.Tensor | tf.Tensor[]): tf.Tensor | tf.Tensor[] {
    const tensors = [input].flat();
    const checked = this.checkInputs(tensors.map(({ shape }) => shape));
    const [leading, samples] = [checked.leading as number[], checked.samples as number[][]];
    this.failures.refuseToThrowOnDevice();
    return tf.tidy(() => {
      const result = this.solveBatch(tensors.map((tensor, k) => tf.reshape(tensor, [sizeOf(leading), ...samples[k]])));
      this.failures.examine(result);
      const outputs = this.settings.outputs.map((name) => outputOf(result, name));
      return oneOrAll(outputs.map((output) => tf.reshape(output, [...leading, ...output.shape.slice(1)])));
    });
  }

  override getConfig(): tf.serialization.ConfigDict {
    return { ...super.getConfig(), ...(toSavedForm(this.settings) as unknown as tf.serialization.ConfigDict) };
  }

  static override fromConfig<T extends tf.serialization.Serializable>(
    layerClass: tf.serialization.SerializableConstructor<T>,
    config: tf.serialization.ConfigDict,
  ): T {
    const kind = KINDS[layerClass.className];
    const args = Object.entries(fromSavedForm(config as unknown as SavedForm, kind));
    // TensorFlow.js adds keys of its own while it loads a model.
    const layer = new layerClass(Object.fromEntries(args.filter(([key]) => argumentKeys(kind).includes(key))));
    if (layer instanceof ProblemLayer) layer.hasStoredInfinities = config.formatVersion === 1;
    return layer;
  }

  /** Copies of the fields that all samples share, as they stand now. */
  protected currentFields(): object {
    const copies = this.sharedFields().map(
      ([label, field]) => [label, isTensor(field) ? field : structuredClone(field)] as const,
    );
    return assemble(copies, structuredClone(this.settings.patterns));
  }

  private solveBatch(batched: tf.Tensor[]): TensorResult {
    const { kind, constants, patterns, inputs, outputs, solver } = this.settings;
    const fields = [
      ...this.sharedFields(),
      ...inputs.map((label, k) => [label, batched.at(k - inputs.length)!] as const),
      ...(outputs.includes('violations') ? priceForViolations([...constants.keys(), ...inputs]) : []),
    ];
    const parts = assemble<tf.Tensor | Shaped>(fields, patterns);
    return kind === PROJECTION ? project(batched[0], parts, solver) : solve(parts as ProblemInput<tf.Tensor>, solver);
  }

  private sharedFields(): [string, tf.Tensor | Shaped][] {
    return [...this.settings.constants].map(([label, given]) => [label, this.learned.get(label)?.field() ?? given]);
  }

  /** Each call is checked, because the solver would take an input that lacks an axis for a field that all samples share. */
  private checkInputs(shapes: readonly Shape[]): InputShapes & SampleSizes {
    return this.namingTheLayer(shapes, () => {
      const split = splitShapes(shapes, this.settings);
      const key = JSON.stringify(split.samples);
      if (key !== this.lastMeasured?.key) this.lastMeasured = { ...measureSample(split.samples, this.settings), key };
      return { ...split, ...this.lastMeasured };
    });
  }

  /** Runs a check, and names the layer in its error, with the width of a projection's points. */
  private namingTheLayer<Found>([first]: readonly Shape[], check: () => Found): Found {
    const [projects, width] = [this.settings.kind === PROJECTION, first.at(-1)];
    if (projects && typeof width !== 'number') {
      throw mismatch(this.name, 'points whose last axis has a known length', `${width}`);
    }
    try {
      return check();
    } catch (error) {
      const place = projects ? `${this.name}, on points of width ${width}` : this.name;
      if (error instanceof InputError) error.message = `${place}: ${error.message}`;
      throw error;
    }
  }
}
