// The figures and the legend beside the stage, and the notice on it.

import type { Frame, Setting } from './cloud.js';
import { byId, compact, make, say } from './dom.js';
import { CORNER, css, INSIDE, KINDS, MOST_SHAPES, type Colour, type Shape } from './scene.js';

/** The speed is an average over this long, so that it can be read. */
const AVERAGE_MS = 500;
const EMPTY = 'The set is empty: no point lies inside every shape. Soft shapes still have an answer.';

let recent: { since: number; frames: number; milliseconds: number } | undefined;

const inFull = (count: number): string => count.toLocaleString('en');

export function showCounts({ count, result }: Frame): void {
  const { solved, infeasible } = result.counts;
  const counts = { solved, infeasible, unfinished: count - solved - infeasible };
  for (const [id, value] of Object.entries(counts)) say(id, inFull(value));
  say('notice', infeasible > 0 && solved === 0 ? EMPTY : '');
  byId('stage').classList.remove('paused');
}

/** Marks the picture as out of date, and takes its counts away, until the next are shown. */
export function showPause(reason: string): void {
  for (const id of ['solved', 'infeasible', 'unfinished']) say(id, '–');
  say('notice', reason);
  byId('stage').classList.add('paused');
}

export function forgetSpeed({ engine, count }: Setting): void {
  recent = undefined;
  say('rate', '–');
  say('timing', `${engine}: no time yet for ${inFull(count)} points`);
}

export function showSpeed({ engine, count, milliseconds }: Frame): void {
  const now = performance.now();
  // The first frame of a load may include compiling, and is left out.
  if (recent) {
    recent.frames++;
    recent.milliseconds += milliseconds;
    if (now - recent.since < AVERAGE_MS) return;
    const perFrame = recent.milliseconds / recent.frames;
    say('rate', compact((1000 * count) / perFrame));
    say('timing', `${engine}: ${perFrame.toFixed(perFrame < 10 ? 1 : 0)} ms for ${inFull(count)} points`);
  }
  recent = { since: now, frames: 0, milliseconds: 0 };
}

export function showLegend(shapes: readonly Shape[], remove: (shape: Shape) => void): void {
  const entry = (colour: Colour, ...children: (Node | string)[]): HTMLElement => {
    const item = make('li', ...children);
    item.style.setProperty('--colour', css(colour));
    return item;
  };
  const entries = shapes.map((shape) => {
    const button = Object.assign(make('button', '×'), {
      ariaLabel: `Remove ${shape.name}`,
      onclick() {
        // The button is about to go, and the keyboard should keep its place.
        byId('legend').focus({ preventScroll: true });
        remove(shape);
      },
    });
    return entry(shape.colour, shape.name, button);
  });
  byId('legend').replaceChildren(...entries, entry(CORNER, 'several at once'), entry(INSIDE, 'none: already inside'));
  for (const kind of KINDS) byId<HTMLButtonElement>(`add-${kind}`).disabled = shapes.length >= MOST_SHAPES;
}
