// How a learned field is held as a weight. Saved models depend on every detail here.

import * as tf from '@tensorflow/tfjs';
import { NO_LIMIT } from '../../problem/batch.js';
import { mismatch } from '../../problem/errors.js';
import { SOFT_FIELDS, type FieldName } from '../../problem/parts.js';
import type { Shaped } from '../../problem/types.js';
import { toTensor } from '../tensors.js';
import { denseFactors, denseProduct } from './dense-factor.js';
import { specOf, type Pattern } from './fields.js';
import { SparseFactor } from './sparse-factor.js';

/** A field as a function of a weight that may take any value. */
interface Encoding {
  /** It ends the weight's name. */
  suffix: string;
  first: Shaped<Float64Array>;
  /** A new tensor. */
  decode(weight: tf.Tensor): tf.Tensor;
}

const isDiagonal = (label: string): boolean => specOf(label).key === 'diagonal';

const isSquareMatrix = (label: string): boolean => specOf(label).axes.at(-2) === 'n';

function encodingOf(label: string, field: Shaped<Float64Array>, pattern?: Pattern, convexify?: number): Encoding {
  const { data, shape } = field;
  if (isSquareMatrix(label) && pattern) {
    const sparse = new SparseFactor(label, pattern);
    const first = { data: sparse.factor(data), shape: [sparse.size] };
    return { suffix: '_factor', first, decode: (weight) => sparse.product(weight) };
  }
  if (isSquareMatrix(label)) {
    return { suffix: '_factor', first: { data: denseFactors(field, convexify), shape }, decode: denseProduct };
  }
  if (isDiagonal(label)) return { suffix: '_root', first: { data: data.map(Math.sqrt), shape }, decode: tf.square };
  // Unlike a square or a clip, an absolute value still has a slope where a price has reached zero.
  return { suffix: '', first: field, decode: SOFT_FIELDS.includes(specOf(label).name) ? tf.abs : tf.clone };
}

export function checkLearnable(label: string, { data }: Shaped<Float64Array>): void {
  const negative = isDiagonal(label) ? data.find((value) => value < 0) : undefined;
  if (negative !== undefined) throw mismatch(label, 'no negative number where it is learned', String(negative));
}

const OFF_ABOVE: readonly FieldName[] = ['inequality.b', 'cone.d', 'bounds.upper', ...SOFT_FIELDS];
const OFF_BELOW: readonly FieldName[] = ['quadratic.c', 'inequality.lower', 'bounds.lower'];

/** 1 for each entry that switches its limit off or makes its row hard. */
export function switchedOff(label: string, data: ArrayLike<number>): Uint8Array {
  const { name } = specOf(label);
  const side = Number(OFF_ABOVE.includes(name)) - Number(OFF_BELOW.includes(name));
  return Uint8Array.from(data, (value) => Number(side * value >= NO_LIMIT));
}

export interface LearnedField {
  label: string;
  /** Its first value. */
  given: Shaped<Float64Array>;
  pattern?: Pattern;
  convexify?: number;
  /** Whether the layer comes from a file in format 1, whose weights say which limits are off. */
  hasStoredInfinities: boolean;
}

/** An entry that starts switched off stays so. The weight has a zero there, which survives averages and costs no penalty. */
export class FieldWeight extends tf.LayerVariable {
  private readonly encoding: Encoding;
  private off: Uint8Array;
  private awaitsStoredWeight: boolean;
  private hasWarned = false;

  constructor(private readonly learned: LearnedField) {
    const { label, given, pattern, convexify } = learned;
    const [encoding, off] = [encodingOf(label, given, pattern, convexify), switchedOff(label, given.data)];
    const { data, shape } = encoding.first;
    const first = toTensor(
      data.map((value, k) => (off[k] ? 0 : value)),
      shape,
    );
    // A weight's name may have no brackets.
    super(first, 'float32', label.replace(/\[(\d+)\]/, '_$1') + encoding.suffix);
    first.dispose();
    this.encoding = encoding;
    this.off = off;
    this.awaitsStoredWeight = learned.hasStoredInfinities;
  }

  /** The field as it stands, as a new tensor. */
  field(): tf.Tensor {
    const { data, shape } = this.learned.given;
    return tf.tidy(() => {
      const decoded = this.encoding.decode(this.read());
      return this.off.includes(1) ? tf.where(this.offMask(), toTensor(data, shape), decoded) : decoded;
    });
  }

  override read(): tf.Tensor {
    // A model is loaded before anything reads it. What is written later may be this weight's own zeros.
    this.awaitsStoredWeight = false;
    return super.read();
  }

  override write(value: tf.Tensor): this {
    const fits = tf.util.arraysEqual(value.shape, this.learned.given.shape);
    if (!this.off.includes(1) || !fits) return super.write(value);
    if (this.awaitsStoredWeight) this.switchOnStoredLimits(value.dataSync());
    else this.warnOfIgnored(value.dataSync());
    tf.tidy(() => void super.write(tf.where(this.offMask(), tf.zerosLike(value), value)));
    return this;
  }

  /** In format 1, `setWeights` could give a finite value to a limit that began infinite. It becomes the first value. */
  private switchOnStoredLimits(stored: ArrayLike<number>): void {
    const { label, given } = this.learned;
    this.off.forEach((isOff, k) => {
      if (isOff && Number.isFinite(stored[k])) given.data[k] = stored[k];
    });
    this.off = switchedOff(label, given.data);
    this.awaitsStoredWeight = false;
  }

  /** Such a number may be a limit that the caller means, or only noise on this weight's own zero. */
  private warnOfIgnored(written: ArrayLike<number>): void {
    const { label } = this.learned;
    const k = this.off.findIndex((isOff, at) => isOff > 0 && written[at] !== 0 && Math.abs(written[at]) < NO_LIMIT);
    if (k < 0 || this.hasWarned) return;
    this.hasWarned = true;
    const remedy = 'To learn or set it, build the layer with a finite value there';
    console.warn(
      `${label}: entry ${k} began switched off and stays so, although ${written[k]} was written. ${remedy}.`,
    );
  }

  private offMask(): tf.Tensor {
    return tf.tensor(this.off, this.learned.given.shape, 'bool');
  }
}
