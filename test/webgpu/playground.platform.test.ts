// The playground, built by Vite from dist/ and driven in Chromium.

import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { build, createLogger, preview, type PreviewServer } from 'vite';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import type { Point } from '../../playground/src/geometry.js';
import type { Cone, Ellipse } from '../../playground/src/scene.js';
import { hasChromium, launchChromium } from '../support/chromium.js';
import { excess, expectProjections, expectSoftProjections } from './playground-answers.js';
import { button, drag, hold, middleOf, nextFrame, pixelOf, press, swipe } from './playground-page.js';

// A software adapter takes some time to compile the solver.
const WAIT = { timeout: 300_000 };
const DESKTOP = { width: 1100, height: 680 };
const PHONE = { width: 390, height: 720 };
const FIRST_RING = 'Turn ellipse 1 and stretch its first axis';
const SECOND_RING = 'Turn ellipse 1 and stretch its second axis';

/** The bright dots in each of these shapes' colours lie on its edge. */
async function expectEdgesDrawn(page: Page, names: string[]) {
  const { shapes, scale } = await nextFrame(page);
  const drawn = await page.evaluate(() => {
    const canvas = document.querySelector('canvas')!;
    const { data } = canvas.getContext('2d')!.getImageData(0, 0, canvas.width, canvas.height);
    const opaque = [...Array(data.length / 4).keys()].filter((k) => data[4 * k + 3] === 255);
    const { width, height } = canvas;
    return opaque.map((k) => ({
      x: (k % width) - width / 2,
      y: height / 2 - Math.floor(k / width),
      colour: `${data.slice(4 * k, 4 * k + 3)}`,
    }));
  });
  for (const name of names) {
    const shape = shapes.find((shape) => shape.name === name)!;
    const own = drawn.filter(({ colour }) => colour === `${shape.colour}`);
    expect(own.length).toBeGreaterThan(50);
    for (const { x, y } of own) expect(Math.abs(excess(shape, [x / scale, y / scale]))).toBeLessThan(0.05);
  }
}

describe.runIf(hasChromium())('the playground', WAIT, () => {
  const warn = vi.fn();
  const errors: Error[] = [];
  let [outDir, server, browser, page] = [] as unknown as [string, PreviewServer, Browser, Page];

  async function open(prepare?: () => void) {
    const opened = await browser.newPage({ viewport: DESKTOP, hasTouch: true });
    opened.setDefaultTimeout(WAIT.timeout);
    opened.on('pageerror', (error) => errors.push(error));
    if (prepare) await opened.addInitScript(prepare);
    await opened.goto(server.resolvedUrls!.local[0]);
    return opened;
  }

  beforeAll(async () => {
    outDir = mkdtempSync(join(tmpdir(), 'qpqc-playground-'));
    const config = {
      root: 'playground',
      customLogger: { ...createLogger('error'), warn },
      logLevel: 'warn' as const,
      build: { outDir, emptyOutDir: true },
    };
    await build(config);
    server = await preview({ ...config, preview: { host: '127.0.0.1', port: 0 } });
    browser = await launchChromium();
    page = await open();
  });
  afterEach(() => expect(errors).toEqual([]));
  afterAll(async () => {
    await browser?.close();
    await server?.close();
    rmSync(outDir, { recursive: true });
  });

  test("builds without reaching for Node's modules", () => expect(warn).not.toHaveBeenCalled());

  test('starts by projecting 100,000 points on wasm', async () => {
    const frame = await nextFrame(page);
    expect(frame).toMatchObject({ engine: 'wasm', counts: { solved: 100_000 } });
    expectProjections(frame);
    expect(await page.textContent('#solved')).toBe('100,000');
  });

  test('never shows the time of another load', async () => {
    await expect.poll(() => page.textContent('#timing'), WAIT).toMatch(/ms for 100,000 points/);
    await page.selectOption('#points', '1000000');
    expect(await page.textContent('#timing')).toMatch(/ for 1,000,000 points/);
    await page.selectOption('#points', '1000');
    expect(await page.textContent('#timing')).toMatch(/ for 1,000 points/);
    await expect.poll(() => page.textContent('#timing'), WAIT).toMatch(/^wasm: [\d.]+ ms for 1,000 points/);
  });

  async function expectPaused(reason: string) {
    await expect.poll(() => page.textContent('#notice'), WAIT).toContain(reason);
    expect(await page.locator('#counts dd').allTextContents()).toEqual(['–', '–', '–']);
    expect(await page.$eval('#cloud', (cloud) => Number(getComputedStyle(cloud).opacity))).toBeLessThan(0.5);
  }

  async function expectRunningOnEmptySet(engine: string) {
    expect(await nextFrame(page)).toMatchObject({ engine, counts: { solved: 0, infeasible: 1000 } });
    expect(await page.textContent('#notice')).toContain('The set is empty');
    expect(await page.locator('#counts dd').allTextContents()).toEqual(['0', '1,000', '0']);
    expect(await page.$eval('#cloud', (cloud) => getComputedStyle(cloud).opacity)).toBe('1');
  }

  const moveApart = () => drag(page, 'Move half-plane 1', [-60, -330]);

  test('is marked as paused while a shader is built, and then catches up', async () => {
    const release = await hold(page, 'GPUDevice', 'createComputePipelineAsync');
    await page.getByRole('radio', { name: 'webgpu' }).check();
    await moveApart();
    await expectPaused('Paused: webgpu');
    await release();
    await expectRunningOnEmptySet('webgpu');
  });

  describe.each(['wasm', 'webgpu'])('on %s', (engine) => {
    beforeAll(async () => {
      await page.selectOption('#points', '1000');
      await page.getByRole('radio', { name: engine }).check();
    });

    test('follows an ellipse that is dragged', async () => {
      await page.click('#reset');
      const before = await nextFrame(page);
      await drag(page, 'Move ellipse 1', [90, -40]);
      const after = await nextFrame(page);
      expect(after).toMatchObject({ engine, counts: { solved: 1000 } });
      expect((after.shapes[0].center[0] - before.shapes[0].center[0]) * after.scale).toBeCloseTo(90, 1);
      expect((after.shapes[0].center[1] - before.shapes[0].center[1]) * after.scale).toBeCloseTo(40, 1);
      expectProjections(after);
      await expect.poll(() => page.textContent('#timing'), WAIT).toMatch(new RegExp(`^${engine}: [\\d.]+ ms`));
      expect(await page.textContent('#rate')).toMatch(/^\d/);
    });

    test('draws the edge of the set in the colours of the shapes', () =>
      expectEdgesDrawn(page, ['ellipse 1', 'ellipse 2', 'half-plane 1']));

    test('says when the set is empty', async () => {
      await page.click('#reset');
      await moveApart();
      await expectRunningOnEmptySet(engine);
      await button(page, 'Remove half-plane 1').click();
      expectProjections(await nextFrame(page));
      expect(await page.isHidden('#notice')).toBe(true);
    });
  });

  // On wasm only: cones and soft rows have shaders of their own, which a software adapter is slow to build.
  describe('editing', () => {
    beforeAll(() => page.getByRole('radio', { name: 'wasm' }).check());
    beforeEach(() => page.click('#reset'));
    afterEach(() => page.setViewportSize(DESKTOP));

    /** The names of the shapes that an action changes, with all shapes before and after it. */
    async function effectOf(action: () => Promise<unknown>) {
      const { shapes: before } = await nextFrame(page);
      await action();
      const { shapes: after, scale } = await nextFrame(page);
      const changed = after.filter((shape, k) => JSON.stringify(shape) !== JSON.stringify(before[k]));
      return { before, after, scale, changed: changed.map(({ name }) => name) };
    }

    async function showPhone() {
      await page.setViewportSize(PHONE);
      await page.locator('#stage').scrollIntoViewIfNeeded();
      await nextFrame(page);
    }

    test('adds, stretches and removes shapes', async () => {
      await drag(page, FIRST_RING, [-30, -50]);
      await page.click('#add-ellipse');
      await page.click('#add-half-plane');
      const frame = await nextFrame(page);
      expect(frame.shapes).toHaveLength(5);
      expect((frame.shapes[0] as Ellipse).radii[0]).toBeCloseTo(2.2, 1);
      expectProjections(frame);
      for (let left = 5; left > 0; left--) await page.locator('#legend button').first().click();
      expect(await nextFrame(page)).toMatchObject({ shapes: [], counts: { solved: 1000 } });
    });

    test.each([DESKTOP, PHONE])('adds four shapes for four clicks in one place, at width $width', async (size) => {
      await page.setViewportSize(size);
      await button(page, '+ Ellipse').scrollIntoViewIfNeeded();
      const place = await middleOf(page, '+ Ellipse');
      for (let click = 0; click < 4; click++) await page.mouse.click(...place);
      expect((await nextFrame(page)).shapes).toHaveLength(7);
      expect(await middleOf(page, '+ Ellipse')).toEqual(place);
    });

    test('gives each shape and each handle a name of its own', async () => {
      await button(page, 'Remove ellipse 1').click();
      for (const kind of ['cone', 'ellipse', 'ellipse', 'half-plane', 'cone']) await page.click(`#add-${kind}`);
      const tree = await page.locator('#stage').ariaSnapshot();
      const named = (role: string) => [...tree.matchAll(new RegExp(`${role} "(.*)"`, 'g'))].map(([, name]) => name);
      const names = ['ellipse 2', 'half-plane 1', 'cone 1', 'ellipse 1', 'ellipse 3', 'half-plane 2', 'cone 2'];
      expect(named('group')).toEqual(names);
      expect(new Set(named('button')).size).toBe(19);
      for (const name of names) expect(await button(page, `Remove ${name}`).count()).toBe(1);
    });

    test.each([
      ['mouse', drag],
      ['finger', swipe],
    ])("gives the %s a ring that lies by a later shape's edge", async (_, pull) => {
      await showPhone();
      const { before, after, changed } = await effectOf(() => pull(page, SECOND_RING, [40, 10]));
      expect(changed).toEqual(['ellipse 1']);
      expect(after[0].center).toEqual(before[0].center);
      expect(Math.abs(Math.sin(after[0].angle - before[0].angle))).toBeGreaterThan(0.2);
    });

    test('gives a finger the ring that it misses by 10 pixels, and the ring does not jump', async () => {
      await showPhone();
      const [x, y] = await middleOf(page, FIRST_RING);
      const { before, after } = await effectOf(() => swipe(page, [x, y - 10], [20, 30]));
      expect(after[0].center).toEqual(before[0].center);
      expect(await middleOf(page, FIRST_RING)).toEqual([expect.closeTo(x + 20, 0), expect.closeTo(y + 30, 0)]);
    });

    test.each<[string, Point, string[]]>([
      ['inside one ellipse', [-1.8, -0.3], ['ellipse 1']],
      ['inside two, by the nearer centre', [0.5, 0.7], ['ellipse 2']],
      ['on an edge that crosses an ellipse', [-1, -1.1], ['half-plane 1']],
      ['outside all', [-2, 2], []],
    ])('follows a drag that starts %s', async (_, point, moved) => {
      for (const pull of [drag, swipe]) {
        await page.click('#reset');
        const from = await pixelOf(page, point);
        const { before, after, scale, changed } = await effectOf(() => pull(page, from, [30, 0]));
        expect(changed).toEqual(moved);
        after.forEach(({ name, center, angle }, k) => {
          expect((center[0] - before[k].center[0]) * scale).toBeCloseTo(moved.includes(name) ? 30 : 0, 0);
          expect(angle).toBe(before[k].angle);
        });
      }
    });

    test('moves, turns and stretches by keyboard, with a hint for each handle', async () => {
      const { before, after, changed } = await effectOf(async () => {
        await button(page, 'Move ellipse 1').focus();
        expect(await page.textContent('#hint')).toContain('The arrow keys move ellipse 1');
        await press(page, 'ArrowRight', 'ArrowRight', 'ArrowUp', 'Tab');
        expect(await page.textContent('#hint')).toBe('← and → turn ellipse 1. ↑ and ↓ stretch it.');
        await press(page, 'ArrowLeft', 'ArrowLeft', 'ArrowUp', 'Tab', 'ArrowDown');
        await press(page, 'Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'ArrowRight');
        expect(await page.textContent('#hint')).toBe('← and → turn half-plane 1.');
      });
      const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 6));
      expect(changed).toEqual(['ellipse 1', 'half-plane 1']);
      expect(after[0]).toMatchObject({ center: near(-0.45, 0.2), radii: near(2.15, 1.25) });
      expect([0, 2].map((k) => ((after[k].angle - before[k].angle) * 180) / Math.PI)).toEqual(near(10, -5));
      await press(page, 'Tab');
      expect(await page.textContent('#hint')).toContain('Drag a shape');
    });

    test('keeps the handles in reach at an edge, and when the window narrows', async () => {
      async function expectInReach() {
        await nextFrame(page);
        const stage = (await page.locator('#stage').boundingBox())!;
        for (const handle of await page.locator('#editor').getByRole('button').all()) {
          const { x, y, width, height } = (await handle.boundingBox())!;
          const gaps = [
            x - stage.x,
            y - stage.y,
            stage.x + stage.width - x - width,
            stage.y + stage.height - y - height,
          ];
          expect(Math.min(...gaps)).toBeGreaterThan(0);
        }
      }
      await drag(page, 'Move ellipse 1', [-290, 330]);
      await drag(page, 'Move half-plane 1', [600, 0]);
      await expectInReach();
      await showPhone();
      await expectInReach();
      const { before, after, changed } = await effectOf(() => swipe(page, FIRST_RING, [0, -25]));
      expect(changed).toEqual(['ellipse 1']);
      expect(after[0].center).toEqual(before[0].center);
    });

    test('points the arrows of straight edges to the side that is kept', async () => {
      await page.click('#add-cone');
      await drag(page, 'Turn half-plane 1', [-90, -70]);
      const { shapes, scale } = await nextFrame(page);
      for (const shape of shapes.slice(2)) {
        const corners = await page.$eval(`[data-shape="${shape.name}"] .arrows`, (path: SVGPathElement) => {
          const { clientWidth, clientHeight } = path.ownerSVGElement!;
          return path
            .getAttribute('d')!
            .match(/[^MLZ]+/g)!
            .map((pair) => {
              const { x, y } = new DOMPoint(...pair.split(',').map(Number)).matrixTransform(path.getCTM()!);
              return [x - clientWidth / 2, clientHeight / 2 - y];
            });
        });
        const depths = corners.map(([x, y]) => -scale * excess(shape, [x / scale, y / scale]));
        expect(Math.min(...depths)).toBeCloseTo(0, 1);
        expect(Math.max(...depths)).toBeGreaterThan(5);
      }
    });

    test('projects onto a cone that is moved, turned and widened', async () => {
      await page.click('#add-cone');
      const { before, after } = await effectOf(async () => {
        await drag(page, 'Move cone 1', [20, 10]);
        await swipe(page, 'Turn cone 1', [15, 15]);
        await button(page, 'Widen cone 1').focus();
        await press(page, 'ArrowRight', 'ArrowRight');
      });
      expect(after[3].center[0]).toBeGreaterThan(before[3].center[0]);
      expect(Math.sin(after[3].angle - before[3].angle)).toBeLessThan(-0.1);
      expect((after[3] as Cone).spread - (before[3] as Cone).spread).toBeCloseTo(Math.PI / 18);
      const frame = await nextFrame(page);
      expect(frame).toMatchObject({ method: 'interior', counts: { solved: 1000 } });
      expectProjections(frame);
      await expectEdgesDrawn(page, ['cone 1']);
    });

    test('has an answer for an empty set once the shapes are soft', async () => {
      await page.click('#add-cone');
      await moveApart();
      await expectRunningOnEmptySet('wasm');
      await page.getByRole('switch', { name: 'Soft shapes' }).press('Space');
      const frame = await nextFrame(page);
      expect(frame.counts.solved).toBe(1000);
      expectSoftProjections(frame);
      expect(await page.isHidden('#notice')).toBe(true);
      await page.getByRole('switch', { name: 'Soft shapes' }).tap();
      await expectRunningOnEmptySet('wasm');
    });
  });

  test('is marked as paused during a benchmark, which can be cancelled', async () => {
    await page.click('#reset');
    // Without the GPU's answers, the benchmark cannot end before it is cancelled.
    const release = await hold(page, 'GPUBuffer', 'mapAsync');
    await button(page, 'Benchmark this device').click();
    await moveApart();
    await expectPaused('Paused while the benchmark runs');
    await page.getByText('Timing 3x5 on webgpu').waitFor();
    await button(page, 'Cancel the benchmark').click();
    await expectRunningOnEmptySet('wasm');
    expect(await page.textContent('#benchmark-state')).toContain('cancelled');
    expect(await page.isHidden('#download')).toBe(true);
    await release();
  });

  test('offers a benchmark as JSON', async () => {
    await page.click('#benchmark');
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#download')]);
    const { devices, results } = JSON.parse(readFileSync(await download.path(), 'utf8'));
    expect(Object.keys(devices)).toEqual(['wasm', 'webgpu']);
    expect(results).toHaveLength(8);
    for (const row of results) expect(row.problemsPerSecond, JSON.stringify(row)).toBeGreaterThan(0);
  });

  test('runs after Back, when webgpu had been chosen', async () => {
    await page.getByRole('radio', { name: 'webgpu' }).check();
    await page.goto('about:blank');
    await page.goBack();
    expect(await page.evaluate(() => performance.getEntriesByType('navigation')[0].toJSON().type)).toBe('back_forward');
    expect(await page.getByRole('radio', { name: 'wasm' }).isChecked()).toBe(true);
    expect(await nextFrame(page)).toMatchObject({ engine: 'wasm', counts: { solved: 100_000 } });
    await page.close();
  });

  test('says why WebGPU is missing', async () => {
    const bare = await open(() => Reflect.deleteProperty(Navigator.prototype, 'gpu'));
    await expect.poll(() => bare.textContent('#no-webgpu'), WAIT).toContain('this browser has no WebGPU');
    expect(await bare.getByRole('radio', { name: 'webgpu' }).isDisabled()).toBe(true);
    await bare.close();
  });
});
