// How the time of a projection onto a simplex grows with its variables, most of which end on their bounds.

import { native } from '../../src/engines/native/runner.js';
import { simplex } from '../applications/boxes.js';
import { ours, type CpuEngine } from '../applications/ours.js';
import { timeInTurns, type Figure } from '../timing.js';

const COUNT = 1024;

async function growth(engine: CpuEngine): Promise<Figure> {
  const [small, large] = [32, 256].map((n) => ours('batch', simplex(n, COUNT), engine));
  const times = await timeInTurns({ small, large });
  const figure = `${engine}, projection onto a simplex of 256 variables against 32`;
  const note = `${times.large.median.toFixed(1)} and ${times.small.median.toFixed(1)} µs a problem`;
  return { figure, value: times.large.median / times.small.median, unit: 'x', atMost: 16, note };
}

export async function measure(): Promise<Figure[]> {
  return [await growth('wasm'), ...((await native.diagnose()).runs ? [await growth('native')] : [])];
}
