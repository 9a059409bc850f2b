import type { Oid } from '../hash/hash.js';
import { MODE_TREE, TreeContent } from '../objects/tree.js';
import type { Steps } from '../runtime/pacer.js';
import { CHEAP_STEP } from '../runtime/steps.js';
import type { ByteString } from '../text/bytes.js';
import type { MergeJob } from './merge-job.js';
import { malformedName, type MergePath } from './merge-paths.js';
import type { Version } from './sides.js';

/**
 * Writes a tree of the entries that all three versions of a folder have alike, and the `merged` ones. Undefined if it
 * would be empty.
 */
export function* writeFolder(
  job: MergeJob,
  folder: MergePath,
  merged: ReadonlyMap<ByteString, Version>,
): Steps<Oid | undefined> {
  const content = new TreeContent();
  const { base, ours, theirs } = folder.trees;
  if (base && ours && theirs) {
    const tree = job.view.objects.tree(ours);
    const bytes = tree.content.toString('latin1');
    for (const cursor = tree.cursor(); cursor.advance();) {
      const { nameStart, nameEnd, end, mode } = cursor;
      const name = bytes.slice(nameStart, nameEnd);
      const changed = folder.children?.get(name);
      if (changed && mode === MODE_TREE && !changed.trees.ours) throw malformedName(ours, name);
      if (!changed && content.add(name, mode, bytes.slice(nameEnd + 1, end)) % CHEAP_STEP === 0) yield;
    }
  }
  for (const [name, { mode, oid }] of merged) {
    if (content.add(name, mode, Buffer.from(oid, 'hex').toString('latin1')) % CHEAP_STEP === 0) yield;
  }
  return content.count === 0 ? undefined : job.write('tree', content.toBuffer());
}
