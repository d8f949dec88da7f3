// What the compiler can tell about a layer from the arguments that made it.

import type * as tf from '@tensorflow/tfjs';
import type { FieldName } from '../../problem/parts.js';
import type { Constraints, ObjectiveInput, Shaped, Sparse } from '../../problem/types.js';
import type { Container } from '../tensors.js';

/** What the compiler infers of a layer: its fields as they were given, and the names in `inputs`, `learn` and `outputs`. */
export interface LayerTraits<Given = unknown, Input = string, Learn = string, Output = string> {
  given: Given;
  input: Input;
  learn: Learn;
  output: Output;
}

/** It has no member of type `Traits`, so layers with different fields can still be assigned to each other. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars
export interface Carrier<Traits> {
  carrier?: never;
}

export type TraitsOf<Layer> = Layer extends { traits?: Carrier<infer Traits> } ? Traits : unknown;

/** The keys that are written out, without an index signature's. */
type Named<Given> = {
  [Key in keyof Given as string extends Key ? never : number extends Key ? never : Key]: Given[Key];
};

type KnownFields<Part, Kind extends string> = Part extends readonly (infer One)[]
  ? readonly KnownFields<One, Kind>[]
  : { [Key in keyof Named<Part> as `${Kind}.${Key & string}` extends FieldName ? never : Key]?: never };

/** Refuses a misspelt key, which the compiler lets pass in an argument whose type it infers. */
export type KnownKeys<Given, Kinds> = {
  [Kind in keyof Named<Given>]?: Kind extends Kinds
    ? KnownFields<NonNullable<Named<Given>[Kind]>, Kind & string>
    : never;
};

/** One name or a list. The last member is there for editors, which complete it. It is deferred so that `Name` is inferred. */
export type Names<Name> = Name | readonly Name[] | ([Name] extends [unknown] ? FieldName : never);

/** Names that are only known to be strings tell nothing. */
export type WrittenOut<Name> = string extends Name ? never : Name;

/** The keys that some names give to a part. */
type KeysOfPart<Name, Part extends string> = Name extends `${Part}.${infer Key}` ? Key : never;

type PositionsIn<Name, Kind extends string> = Name extends `${Kind}[${infer At}].${string}` ? At : never;

/**
 * A tensor, once the layer is built. Before that it is `Shaped`, so a program may test which it has. The second member
 * keeps both that test's branches compiling, while a tensor's methods need no test.
 */
type Learned = tf.Tensor | (Shaped & Omit<tf.Tensor, keyof Shaped>);

type CurrentField<Given, Value> = Given extends { indices: unknown } ? Sparse<Value> : Value;

type CurrentPart<Part, Loose, Input, Learn> = Omit<Loose, Exclude<keyof Named<Part>, Input>> & {
  -readonly [Key in keyof Named<Part> as Exclude<Key, Input>]: CurrentField<
    NonNullable<Named<Part>[Key]>,
    Key extends Learn ? Learned : tf.Tensor | Shaped
  >;
};

type CurrentParts<Part, Kind extends string, Loose, Input, Learn> = Part extends readonly (infer One)[]
  ? CurrentPart<One, Loose, KeysOfPart<Input, `${Kind}[${number}]`>, KeysOfPart<Learn, Kind>>[] & {
      [At in PositionsIn<Learn, Kind>]: CurrentPart<
        One,
        Loose,
        KeysOfPart<Input, `${Kind}[${At}]`>,
        KeysOfPart<Learn, Kind | `${Kind}[${At}]`>
      >;
    }
  : CurrentPart<Part, Loose, KeysOfPart<Input, Kind>, KeysOfPart<Learn, Kind>>;

/** The fields of a solver layer whose arguments are not known. */
export interface LayerFields extends Constraints<tf.Tensor | Shaped> {
  objective?: ObjectiveInput<tf.Tensor | Shaped>;
}

/** The parts that are surely there. */
type GivenKinds<Given> = {
  [Kind in keyof Named<Given>]-?: undefined extends Named<Given>[Kind] ? never : Kind;
}[keyof Named<Given>];

/** `Loose`, in which the parts and fields that were given are present, and the learned ones are tensors. */
export type CurrentFields<Traits, Loose> = Container<
  Traits extends LayerTraits<infer Given, infer Input, infer Learn, unknown>
    ? Omit<Loose, GivenKinds<Given>> & {
        [Kind in GivenKinds<Given> & keyof Loose & keyof Given & string]: CurrentParts<
          Given[Kind],
          Kind,
          Exclude<Loose[Kind], undefined | readonly unknown[]>,
          Input,
          Learn
        >;
      }
    : Loose
>;

/** One tensor for one output, and a list for several. `Unknown` stands where the outputs are not known. */
export type Applied<Traits, One, Unknown = One> =
  Traits extends LayerTraits<unknown, unknown, unknown, infer Output>
    ? string extends Output
      ? Unknown
      : { [Name in Output & string]: [Output] extends [Name] ? One : One[] }[Output & string]
    : Unknown;
