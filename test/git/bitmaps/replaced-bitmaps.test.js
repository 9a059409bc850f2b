import { expect, test } from 'vitest';
import { findBitmapsIn } from '../../../src/git/odb/bitmap/find-bitmaps.js';
import { runNow } from '../../../src/git/runtime/pacer.js';
import { openRepository } from '../../support/open.js';
import { addCommits, packedRepository } from '../../support/storage.js';

test('bitmaps leave the cache with the packs that they were for', () => {
  const repository = packedRepository(3);
  repository.git('repack -adbq');
  const view = openRepository(repository.path);
  const { derived } = view.resources;
  const before = derived.usedBytes;
  expect(runNow(findBitmapsIn(view.odb.local.packSet))).toBeDefined();
  expect(derived.usedBytes).toBeGreaterThan(before);
  addCommits(repository, 1);
  view.refresh();
  expect(derived.usedBytes).toBe(before);
});
