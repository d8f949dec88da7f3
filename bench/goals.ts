// The speed targets that follow from the benchmark's own comparisons.

import type { Report, Row, Variant, Workload } from '../src/bench/report.js';
import { BASELINE, rounded } from '../src/bench/tables.js';
import { geometricMean, type Figure } from './timing.js';
import { shapeName, SHAPES } from './workloads.js';

type Choice = (row: Row) => boolean;

/** Against Clarabel, each shape must reach this share of the target for the mean. */
const SHARE_AT_EACH_SHAPE = 0.6;

const SHAPE_NAMES = SHAPES.map(shapeName);
const BACKWARD_SHAPES = ['8x4', '16x8'];

const oneThread =
  (engine: string, variant: Variant = 'cold', precision = 'float64'): Choice =>
  (row) =>
    row.engine === engine && row.variant === variant && row.precision === precision && row.threads === 1;

/** How many times faster one row is than another, at each of the four shapes. Undefined unless all were measured. */
function ratios({ comparisons }: Report, workload: Workload, fast: Choice, slow: Choice): number[] | undefined {
  const found = SHAPE_NAMES.map((shape) => {
    const rows = comparisons.find((next) => next.workload === workload && next.shape === shape)?.rows ?? [];
    const [fastTime, slowTime] = [fast, slow].map((choice) => rows.find(choice)?.microseconds.median ?? NaN);
    return slowTime / fastTime;
  });
  return found.some(Number.isNaN) ? undefined : found;
}

function meanOf(figure: string, values: number[] | undefined, atLeast: number): Figure[] {
  if (!values) return [];
  const note = values.map((value, i) => `${SHAPE_NAMES[i]}: ${rounded(value)}`).join(', ');
  return [{ figure, value: geometricMean(values), unit: 'times', atLeast, note }];
}

function againstClarabel(report: Report, engine: 'wasm' | 'native'): Figure[] {
  const values = ratios(report, 'recipe', oneThread(engine), (row) => row.label === BASELINE);
  if (!values) return [];
  const isWide = report.engines.some((one) => one.engine === 'native' && one.runs && one.device.includes('AVX-512'));
  const target = engine === 'wasm' ? 60 : isWide ? 200 : 100;
  const worst = Math.min(...values);
  return [
    ...meanOf(`${engine} against Clarabel, mean of four shapes`, values, target),
    {
      figure: `${engine} against Clarabel, worst shape`,
      value: worst,
      unit: 'times',
      atLeast: SHARE_AT_EACH_SHAPE * target,
      note: SHAPE_NAMES[values.indexOf(worst)],
    },
  ];
}

export function backwardFigure(engine: string, shape: string, workload: string, value: number): Figure {
  const figure = `${engine}, forward plus backward against forward, ${shape}, ${workload}`;
  return { figure, value, unit: 'times', atMost: 2, note: 'gradients in every field' };
}

/** wasm's, and native's with shared constraints, are measured in bench/targets/gradients.ts. */
function nativeBackward(report: Report): Figure[] {
  const values = ratios(report, 'recipe', oneThread('native'), oneThread('native', 'forward and backward'));
  if (!values) return [];
  return BACKWARD_SHAPES.map((shape) =>
    backwardFigure('native', shape, 'no field shared', values[SHAPE_NAMES.indexOf(shape)]),
  );
}

export function ownFigures(report: Report): Figure[] {
  const byEngine = (['wasm', 'native'] as const).flatMap((engine) => {
    const cold = oneThread(engine);
    const single = ratios(report, 'recipe', oneThread(engine, 'cold', 'float32'), cold);
    const shared = ratios(report, 'projection', cold, oneThread(engine, 'constraints copied'));
    const warm = ratios(report, 'recipe', oneThread(engine, 'warm start'), cold);
    return [
      ...againstClarabel(report, engine),
      ...meanOf(`${engine}, float32 against float64`, single, 1.6),
      ...meanOf(`${engine}, shared constraints against copied`, shared, 1.3),
      ...meanOf(`${engine}, warm start after a 1% change against cold`, warm, 1.5),
    ];
  });
  return [...byEngine, ...nativeBackward(report)];
}
