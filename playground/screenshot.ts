// Takes docs/images/playground.png. After a build, and on a quiet machine: npx tsx playground/screenshot.ts

import { createServer } from 'vite';
import { launchChromium } from '../test/support/chromium.js';

/** The engine has reached its speed by then. */
const SETTLE_MS = 8000;

const server = await (await createServer({ root: 'playground', server: { host: '127.0.0.1' } })).listen();
const browser = await launchChromium();
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, reducedMotion: 'reduce' });
  await page.goto(server.resolvedUrls!.local[0]);
  await page.getByText(' ms for ').waitFor();
  await page.waitForTimeout(SETTLE_MS);
  await page.screenshot({ path: 'docs/images/playground.png' });
} finally {
  await browser.close();
  await server.close();
}
