// Drives the playground with a mouse, a finger and keys, and reads its frames.

import type { Page } from 'playwright-core';
import type { Point } from '../../playground/src/geometry.js';
import type { Shape } from '../../playground/src/scene.js';

const SAMPLE = 400;

export type Sample = Awaited<ReturnType<typeof nextFrame>>;

/** The next frame that starts after this call, with its first few points and their projections. */
export function nextFrame(page: Page) {
  return page.evaluate(async (sample) => {
    const stage = document.querySelector('#stage')!;
    const frame = () =>
      new Promise<CustomEvent>((resolve) => stage.addEventListener('frame', resolve as never, { once: true }));
    await frame();
    const { points, shapes, view, result } = (await frame()).detail;
    const pairs = (data: Float32Array) =>
      Array.from({ length: sample }, (_, i) => [data[2 * i], data[2 * i + 1]] as Point);
    const { engine, method, counts } = result;
    return {
      engine,
      method,
      counts,
      shapes: shapes as Shape[],
      scale: view.scale,
      points: pairs(points),
      projected: pairs(result.x.data),
    };
  }, SAMPLE);
}

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

export async function middleOf(page: Page, name: string): Promise<Point> {
  const { x, y, width, height } = (await button(page, name).boundingBox())!;
  return [x + width / 2, y + height / 2];
}

/** Where a point of the plane is in the window. */
export async function pixelOf(page: Page, point: Point): Promise<Point> {
  const { scale } = await nextFrame(page);
  const { x, y, width, height } = (await page.locator('#stage').boundingBox())!;
  return [x + width / 2 + point[0] * scale, y + height / 2 - point[1] * scale];
}

/** A handle's name, or a place in the window. */
type Start = string | Point;

const placeOf = (page: Page, start: Start) => (typeof start === 'string' ? middleOf(page, start) : start);

export async function drag(page: Page, start: Start, [right, down]: Point) {
  const [x, y] = await placeOf(page, start);
  await page.mouse.move(x, y);
  await page.mouse.down();
  await page.mouse.move(x + right, y + down, { steps: 2 });
  await page.mouse.up();
}

/** A drag by a finger. Playwright itself can only tap. */
export async function swipe(page: Page, start: Start, [right, down]: Point) {
  const [x, y] = await placeOf(page, start);
  const session = await page.context().newCDPSession(page);
  const at = (share: number) => [{ x: x + share * right, y: y + share * down }];
  await session.send('Input.dispatchTouchEvent', { type: 'touchStart', touchPoints: at(0) });
  for (const share of [0.5, 1])
    await session.send('Input.dispatchTouchEvent', { type: 'touchMove', touchPoints: at(share) });
  await session.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
  await session.detach();
}

export async function press(page: Page, ...keys: string[]) {
  for (const key of keys) await page.keyboard.press(key);
}

/** Calls of an asynchronous method of WebGPU wait until the returned function is called. */
export async function hold(page: Page, owner: 'GPUDevice' | 'GPUBuffer', method: string) {
  const gate = await page.evaluateHandle(
    ([owner, method]) => {
      const { prototype } = Reflect.get(globalThis, owner);
      const original = prototype[method];
      const gate = { open: () => {} };
      const opened = new Promise<void>((resolve) => (gate.open = resolve));
      prototype[method] = function (...operands: unknown[]) {
        return opened.then(() => original.apply(this, operands));
      };
      return gate;
    },
    [owner, method],
  );
  return () => gate.evaluate(({ open }) => open());
}
