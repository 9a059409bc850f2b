import type { Oid } from '../hash/hash.js';
import { encodeUtf8 } from '../text/bytes.js';
import { inTransaction } from '../write/files/transaction.js';
import type { Job } from '../write/job.js';
import { Quarantine } from '../write/quarantine.js';
import { editRefs } from '../write/refs/edit-refs.js';
import { changesRef } from '../write/refs/ref-edit.js';
import { findStored } from '../write/stored-objects.js';
import { WritableDirectory } from '../write/writable-directory.js';
import { checkConnected } from './connectivity.js';
import type { Draft } from './draft.js';
import type { Hooks } from './hooks/hooks.js';
import { requireOneSpelling } from './spellings.js';

const LONGEST_REASON = 200;

/** Puts a draft on the disk: objects into a quarantine, the hooks' say, and under the refs' locks objects, then refs. */
export async function land(draft: Draft, hooks: Hooks, reason: string): Promise<void> {
  const { writer, workspace, changes } = draft;
  if (changes.length === 0) return;
  draft.requireNoNesting();
  await writer.pacer.run(requireOneSpelling(writer.view, draft.store, draft.edits.keys()));
  const edits = [...draft.edits.values()];
  const tips = edits.filter(changesRef).flatMap(({ after }) => after?.oid ?? []);
  const olds = edits.flatMap(({ before }) => before?.oid ?? []);
  const { created, found, unreached } = await checkConnected(draft, tips, olds);

  const requireStillNotInUse = (): void => draft.policy.requireStillNotInUse(changes.map(({ name }) => name));
  const state = { isPrepared: false, isChanged: false };
  try {
    await inTransaction(writer, async (transaction) => {
      const quarantine = new Quarantine(writer, transaction);
      await quarantine.receive(workspace, created);
      await hooks.beforeLocking(changes, quarantine);
      await editRefs(writer, {
        edits,
        actor: draft.committer,
        message: encodeUtf8(
          reason
            .slice(0, LONGEST_REASON)
            .replace(/[\s\p{Cc}]+/gu, ' ')
            .trim(),
        ),
        async whileLocked() {
          await hooks.whileLocked(changes, quarantine);
          state.isPrepared = true;
          // A hook may have taken long.
          requireStillNotInUse();
          await requireStillStored(writer, [...found, ...tips.filter((tip) => !workspace.written.locate(tip))]);
          transaction.commit();
          for (const oid of unreached) await keepFromPruning(writer, oid);
          await quarantine.admit();
          // `git worktree add` takes no lock on its branch, and sets it back to the value that it has read.
          requireStillNotInUse();
        },
        onChanged() {
          state.isChanged = true;
          writer.onChanged?.(changes);
        },
      });
    });
  } finally {
    if (state.isChanged) await hooks.afterChange(changes);
    else if (state.isPrepared) await hooks.afterAbort(changes);
  }
}

/** `git gc` cannot see into a quarantine, and what it has removed may still be in a cache or in an open pack. */
async function requireStillStored({ view: { odb }, pacer }: Job, oids: Iterable<Oid>): Promise<void> {
  odb.refresh();
  for (const oid of oids) {
    if (!odb.has(oid)) throw odb.missing(oid);
    if (pacer.isDue()) await pacer.pause();
  }
}

/** `git gc` keeps whatever a recent object reaches, also if it has read the refs before this one moves. */
async function keepFromPruning(job: Job, oid: Oid): Promise<void> {
  const { odb } = job.view;
  const directory = new WritableDirectory(job);
  if (await directory.freshen(oid)) return;
  const type = odb.findHeader(oid)?.type;
  if (type === 'blob' || type === 'unknown') return;
  const content = type && findStored(odb, oid, type);
  if (!content) throw odb.missing(oid);
  await directory.write(type, content);
}
