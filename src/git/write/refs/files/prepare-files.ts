import type { FilePath } from '../../../files/file-path.js';
import { lstatIfPresent } from '../../../files/files.js';
import { formatActor } from '../../../objects/actor.js';
import type { RefStore } from '../../../refs/ref-store.js';
import { corruptFile } from '../../../runtime/errors.js';
import { toBuffer } from '../../../text/bytes.js';
import type { StagedFile } from '../../files/staged-file.js';
import { bestEffort, flushFolder, inGroups, removeIfPresent } from '../../files/system.js';
import type { Transaction } from '../../files/transaction.js';
import type { Job } from '../../job.js';
import { changesRef, deletesRef, isLogged, requireFreeName, requireUnmoved } from '../ref-edit.js';
import type { PreparedRefs, RefEdit, RefEdits } from '../ref-edit.js';
import { waitForLock } from '../wait-for-lock.js';
import { appendReflog } from './append-reflog.js';
import { fileOf, removeEmptyFolders, removeEmptyParents, throughLink } from './ref-files.js';
import { stagePackedRefs } from './stage-packed-refs.js';

/** Each is an open file until it has been flushed. */
const MOST_OPEN_LOCKS = 16;

interface LockedRef {
  readonly edit: RefEdit;
  readonly path: FilePath;
  /** Holds the new value. */
  readonly lock: StagedFile;
}

/** Loose refs and `packed-refs`. Whatever needs room on the disk is done before the first ref changes. */
export async function prepareFiles(job: Job, transaction: Transaction, request: RefEdits): Promise<PreparedRefs> {
  const { view } = job;
  const root = view.layout.commonFolder;
  const store = view.openRefStore(root);
  const deleted = request.edits.filter(deletesRef).map(({ name }) => name);
  transaction.onEnd(() => store.release());
  transaction.onEnd(() => deleted.forEach((name) => removeEmptyParents(root, name)));

  const locked = await lockAll(job, transaction, store, request.edits);
  const packedPath = root.child('packed-refs');
  if (deleted.length > 0) {
    if (lstatIfPresent(packedPath)?.isSymbolicLink()) throw throughLink(packedPath);
    // Also for a ref that is only loose, which `git pack-refs` could otherwise pack and so bring back.
    await waitForLock(job, transaction, packedPath, 'packed');
  }
  const packed = deleted.length > 0 ? await stagePackedRefs(job, transaction, packedPath, deleted) : undefined;

  const published = new Set<RefEdit>();
  let isComplete = false;
  return {
    published: () => [...published],
    async publish() {
      for (const { edit, path } of locked) {
        const { name, before, after, logged } = edit;
        // The lock does not stop a ref from being made below this one, and then packed.
        if (after && !before) requireFreeName(view, store, name);
        if (after && changesRef(edit)) removeEmptyFolders(path);
        if (!after || !logged || !isLogged(view, store, name)) continue;
        const line = `${logged.join(' ')} ${formatActor(request.actor)}\t${request.message}\n`;
        appendReflog(transaction, fileOf(root, name, 'logs/'), line, () => isComplete || published.has(edit));
      }
      // The packed value goes first, on the disk too, or removing the loose one would uncover it.
      if (packed) {
        packed.file.publishAs(packedPath);
        for (const { edit, path } of locked) if (packed.dropped.has(edit.name) && !isFile(path)) published.add(edit);
        await flushFolder(root);
      }
      const changing = locked.filter(({ edit }) => changesRef(edit));
      for (const { edit, path, lock } of changing) {
        if (edit.after) lock.publishAs(path);
        else if (isFile(path)) removeIfPresent(path);
        published.add(edit);
      }
      isComplete = true;
      for (const name of deleted) bestEffort(() => removeIfPresent(fileOf(root, name, 'logs/')));
      return changing.map(({ path }) => path.resolve('..'));
    },
  };
}

async function lockAll(
  job: Job,
  transaction: Transaction,
  store: RefStore,
  edits: readonly RefEdit[],
): Promise<LockedRef[]> {
  const { view } = job;
  const locked: LockedRef[] = [];
  const open: StagedFile[] = [];
  const finishOpen = (): Promise<void> => inGroups(open.splice(0), (lock) => lock.finish());
  for (const edit of edits) {
    const { name, before, after } = edit;
    const path = fileOf(view.layout.commonFolder, name);
    const lock = await waitForLock(job, transaction, path, 'ref').catch((error: unknown) => {
      // A ref that has just taken the name of a folder is the better explanation.
      if (!before) requireFreeName(view, store, name);
      throw error;
    });
    requireUnmoved(view, store, edit);
    if (!before && isFile(path)) throw corruptFile(path.label, 'BAD_REF', 'it holds no object name');
    locked.push({ edit, path, lock });
    if (after && changesRef(edit)) {
      removeEmptyFolders(path);
      lock.write(toBuffer(`${after.oid ?? `ref: ${after.target ?? ''}`}\n`));
      if (open.push(lock) === MOST_OPEN_LOCKS) await finishOpen();
    } else {
      lock.close();
    }
    if (job.pacer.isDue()) await job.pacer.pause();
  }
  await finishOpen();
  return locked;
}

function isFile(path: FilePath): boolean {
  return lstatIfPresent(path)?.isDirectory() === false;
}
