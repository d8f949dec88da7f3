import type { Stream } from '../problem/batch.js';
import type { FloatArray, Precision } from '../problem/types.js';
import type { Program } from './program.js';

/** How a target likes its code. Apart from an `unroll` of 0 and a solo program, no choice here changes a single bit of the answers. */
export interface Tuning {
  /** Whether sizes are constants of the program, or are given at run time. */
  specialised: boolean;
  /**
   * Loops over a vector of at most this many entries are unrolled, where its length is a constant. With 0, loops also
   * take one row at a time, which halves the code and adds sums up in another order.
   */
  unroll: number;
  /** Sizes from a job's `absent`, which the general program may take to be 0. It then lacks the code that they guard. */
  absent?: readonly string[];
  /** Asks a specialised program for its `regions`. One that follows tables of places has none to give. */
  movable?: boolean;
  /** If this is given, a job of one instance may build a solo program with registers of so many bytes. */
  soloBytes?: number;
}

/** A kernel to run over a batch: all that an engine needs to know, whatever the kernel computes. */
export interface Job<In = FloatArray, Out = FloatArray | Int32Array> {
  /** With the precision, this identifies the program whose sizes are given at run time. ASCII letters only. */
  kernel: string;
  /** With `kernel` and the precision, this identifies the specialised program, and all of `sizes`. */
  shapeKey: string;
  precision: Precision;
  /** Builds the program, which takes milliseconds: engines cache what they make of it. */
  build(tuning: Tuning): Program;
  /** The sizes that are 0 because the problem lacks some part, such as bounds or a start. */
  absent?: () => string[];
  count: number;
  /** By port name. An input may come in either precision, and the engine converts it. */
  inputs: Record<string, Stream<In> | undefined>;
  /** By port name, in the job's precision or int32, never shared. The program writes all of each. */
  outputs: Record<string, Stream<Out> | undefined>;
  sizes: Readonly<Record<string, number>>;
  settings: Readonly<Record<string, number>>;
  /** The length of each lane's work array. */
  workSize: number;
  /** Roughly how many operations one instance takes, for choosing chunks, threads and whether to specialise. */
  cost: number;
  /** If this is given, the specialised program reads a uniform region. The general program never does. */
  uniform?: UniformRegion<In, Out>;
}

/** The input port through which a program sees the uniform region: shared, and in the job's precision. */
export const UNIFORM_PORT = 'uniform';

/** What all instances of a job share, prepared once by a kernel of its own and stored once. */
export interface UniformRegion<In, Out> {
  /** How many numbers it holds. */
  size: number;
  /** The length of each lane's work array in the specialised program, which needs less than the general one. */
  workSize: number;
  /** The job that fills `region`, its only output. It has one instance, so its general program serves. */
  job(region: Out): Job<In, Out>;
}
