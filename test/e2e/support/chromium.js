import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterFile } from '../../support/cleanup.js';

/** CHROMIUM names the program where it is not on PATH. */
function findChromium() {
  const found =
    process.env.CHROMIUM ??
    process.env.PATH.split(delimiter)
      .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
      .find((path) => existsSync(path));
  if (!found) throw new Error('Chromium is not on PATH. Install it, or set CHROMIUM to its path.');
  return found;
}

/**
 * A page in real Chromium that can reach `origin`, any `others`, and nothing else. `problems` collects its uncaught errors, its
 * console errors and its attempts to reach another host.
 */
export async function openPage(origin, ...others) {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });
  afterFile(() => browser.close());
  const context = await browser.newContext({
    baseURL: origin,
    viewport: { width: 1280, height: 800 },
    locale: 'en-US',
  });
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  await page.route(
    (url) => url.protocol.startsWith('http') && ![origin, ...others].includes(url.origin),
    (route) => (problems.push(`Left the machine for ${route.request().url()}`), route.abort()),
  );
  return { page, problems };
}
