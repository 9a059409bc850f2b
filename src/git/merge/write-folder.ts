import type { Oid } from '../hash/hash.js';
import { MODE_TREE } from '../objects/tree.js';
import type { Steps } from '../runtime/pacer.js';
import { CHEAP_STEP } from '../runtime/steps.js';
import { compareBytes, toBuffer, type ByteString } from '../text/bytes.js';
import type { MergeJob } from './merge-job.js';
import { malformedName, type MergePath } from './merge-paths.js';
import type { Version } from './sides.js';

interface Entry {
  /** A folder sorts as if a slash ended its name. */
  readonly key: ByteString;
  readonly stored: ByteString;
}

/**
 * Writes a tree of the entries that all three versions of a folder have alike, and the `merged` ones. Undefined if it
 * would be empty. Modes are written in their canonical form, as Git does.
 */
export function* writeFolder(
  job: MergeJob,
  folder: MergePath,
  merged: ReadonlyMap<ByteString, Version>,
): Steps<Oid | undefined> {
  const entries: Entry[] = [];
  const add = (name: ByteString, mode: number, rawOid: ByteString): number =>
    entries.push({ key: mode === MODE_TREE ? `${name}/` : name, stored: `${mode.toString(8)} ${name}\0${rawOid}` });

  const { base, ours, theirs } = folder.trees;
  if (base && ours && theirs) {
    const tree = job.view.objects.tree(ours);
    const bytes = tree.content.toString('latin1');
    for (const cursor = tree.cursor(); cursor.advance();) {
      const { nameStart, nameEnd, end, mode } = cursor;
      const name = bytes.slice(nameStart, nameEnd);
      const changed = folder.children?.get(name);
      if (changed && mode === MODE_TREE && !changed.trees.ours) throw malformedName(ours, name);
      if (!changed && add(name, mode, bytes.slice(nameEnd + 1, end)) % CHEAP_STEP === 0) yield;
    }
  }
  for (const [name, { mode, oid }] of merged) {
    if (add(name, mode, Buffer.from(oid, 'hex').toString('latin1')) % CHEAP_STEP === 0) yield;
  }
  if (entries.length === 0) return undefined;
  entries.sort((a, b) => compareBytes(a.key, b.key));
  return job.write('tree', toBuffer(entries.map(({ stored }) => stored).join('')));
}
