import { runBenchmark } from './benchmark.js';
import { solveFrame, type Engine, type Frame, type Setting } from './cloud.js';
import { CPU, findAdapter, type Devices } from './devices.js';
import { byId, messageOf, say } from './dom.js';
import { Editor } from './editor.js';
import { Painter } from './paint.js';
import { forgetSpeed, showCounts, showLegend, showPause, showSpeed } from './panel.js';
import { firstScene, KINDS, newShape, type Shape } from './scene.js';
import { View } from './view.js';

const RETRY_MS = 2000;
/** A picture that lags the visitor's changes by this long is marked as paused. */
const PATIENCE_MS = 400;

const stage = byId('stage');
const editor = new Editor(byId<SVGSVGElement>('editor'));
const painter = new Painter(byId<HTMLCanvasElement>('cloud'));
const softSwitch = byId<HTMLInputElement>('soft');
const stillness = matchMedia('(prefers-reduced-motion: reduce)');
const devices: Devices = { wasm: CPU };
let shapes: readonly Shape[] = [];
let shown: Frame | undefined;
/** Another load abandons the frame, whose engine may be compiling for some time yet. */
let load = new AbortController();
/** Set from the click that asks for a benchmark until its end. */
let benchmark: AbortController | undefined;

const chosen = (): Setting => ({
  shapes,
  soft: softSwitch.checked,
  count: Number(byId<HTMLSelectElement>('points').value),
  engine: byId<HTMLInputElement>('engines :checked').value as Engine,
  view: View.of(stage),
});

const keyOf = ({ shapes, soft, count, engine, view }: Setting): string =>
  JSON.stringify([shapes, soft, count, engine, view]);

function changeLoad(): void {
  load.abort();
  load = new AbortController();
  const setting = chosen();
  say('device', devices[setting.engine]);
  forgetSpeed(setting);
}

function setShapes(next: readonly Shape[]): void {
  shapes = next;
  editor.edit(shapes);
  showLegend(shapes, (removed) => setShapes(shapes.filter((shape) => shape !== removed)));
  changeLoad();
}

function pauseIfBehind(): void {
  const setting = chosen();
  if (!shown || keyOf(shown) !== keyOf(setting)) showPause(`Paused: ${setting.engine} is still compiling or solving.`);
}

async function drawFrame(signal: AbortSignal): Promise<void> {
  const seconds = stillness.matches ? 0 : performance.now() / 1000;
  const watch = setInterval(pauseIfBehind, PATIENCE_MS);
  shown = await solveFrame(chosen(), seconds, signal).finally(() => clearInterval(watch));
  painter.paint(shown);
  showCounts(shown);
  showSpeed(shown);
  if (shown.milliseconds > PATIENCE_MS) pauseIfBehind();
  stage.dispatchEvent(new CustomEvent('frame', { detail: shown }));
}

function setBenchmark(next: AbortController | undefined): void {
  benchmark = next;
  say('benchmark', benchmark ? 'Cancel the benchmark' : 'Benchmark this device');
  changeLoad();
  if (benchmark) showPause('Paused while the benchmark runs.');
}

/** The benchmark takes the place of a frame, so that it has the device to itself. */
async function tick(): Promise<void> {
  const { signal } = load;
  try {
    if (benchmark) await runBenchmark(devices, benchmark.signal).finally(() => setBenchmark(undefined));
    else await drawFrame(signal);
    requestAnimationFrame(tick);
  } catch (error) {
    if (!signal.aborted) showPause(messageOf(error));
    setTimeout(tick, signal.aborted ? 0 : RETRY_MS);
  }
}

for (const kind of KINDS) byId(`add-${kind}`).onclick = () => setShapes([...shapes, newShape(kind, shapes)]);
byId('reset').onclick = () => {
  softSwitch.checked = false;
  setShapes(firstScene());
};
byId('load').onchange = softSwitch.onchange = changeLoad;
byId('benchmark').onclick = () => (benchmark ? benchmark.abort() : setBenchmark(new AbortController()));

findAdapter().then(
  (name) => {
    devices.webgpu = name;
    byId<HTMLInputElement>('engines [value=webgpu]').disabled = false;
  },
  (error) => say('no-webgpu', `No webgpu engine here: ${messageOf(error)}.`),
);
setShapes(firstScene());
requestAnimationFrame(tick);
