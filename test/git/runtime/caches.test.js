import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteRing } from '../../../src/git/runtime/byte-ring.js';
import { CacheBudget } from '../../../src/git/runtime/cache.js';

test('a ring gives only what was kept under a key, and a view outlasts the next allocation', () => {
  let found = 0;
  const steps = fc.array(fc.tuple(fc.nat(20), fc.nat(20), fc.nat(1024)), { minLength: 200, maxLength: 200 });
  fc.assert(
    fc.property(steps, (list) => {
      const ring = new ByteRing(16 * 1024);
      const [owner, other] = [ring.newOwner(), ring.newOwner()];
      const kept = new Map();
      for (const [step, [asked, key, size]] of list.entries()) {
        const [view, expected] = [ring.find(owner, asked), kept.get(asked)];
        expect(ring.find(other, asked)).toBeUndefined();
        const bytes = ring.allocate(size).fill(step);
        ring.keep(owner, key, bytes, step % 8);
        kept.set(key, { bytes: Buffer.from(bytes), tag: step % 8 });
        if (!view) continue;
        found++;
        expect([view.bytes.equals(expected.bytes), view.tag]).toEqual([true, expected.tag]);
      }
    }),
    { seed: Number(process.env.TEST_SEED ?? 1), numRuns: 20 },
  );
  expect(found).toBeGreaterThan(500);
});

test('a pool borrows what the others leave, up to its limit, and gives it back', () => {
  const budget = new CacheBudget(1_000_000);
  const [first, second] = [budget.pool(0.3, 0.8), budget.pool(0.7)];
  const fill = (pool) => {
    const table = pool.table();
    for (let key = 0; key < 2000; key++) table.set(key, key, 840);
  };
  fill(first);
  expect(first.usedBytes).toBe(800_000);
  fill(second);
  expect([first.usedBytes, second.usedBytes, budget.usedBytes]).toEqual([300_000, 700_000, 1_000_000]);
});
