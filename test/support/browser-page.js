import { expect } from 'vitest';

/** That the repository browser's page is at this address, and every file that it names. */
export async function expectBrowser(base, path = '/browse') {
  const page = await fetch(base + path);
  const named = Array.from(
    (await page.text()).matchAll(/(?:src|href)="([^"]+)"/g),
    ([, name]) => new URL(name, page.url),
  );
  expect(named.length).toBeGreaterThan(2);
  for (const address of named) {
    const file = await fetch(address);
    expect([file.status, (await file.arrayBuffer()).byteLength > 0], address.href).toEqual([200, true]);
  }
  return page;
}
