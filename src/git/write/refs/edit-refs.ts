import { GitError } from '../../runtime/errors.js';
import { Pacer } from '../../runtime/pacer.js';
import { compareBytes } from '../../text/bytes.js';
import { flushFolders } from '../files/system.js';
import { inTransaction } from '../files/transaction.js';
import type { Job } from '../job.js';
import { prepareFiles } from './files/prepare-files.js';
import { quotedName, type RefEdit, type RefEdits } from './ref-edit.js';
import { compactIfDue } from './reftable/compact.js';
import { prepareReftable } from './reftable/prepare-reftable.js';
import type { FilePath } from '../../files/file-path.js';

export interface RefTransaction extends RefEdits {
  /** Runs once every ref is locked and as expected. If it throws, nothing changes. */
  readonly whileLocked?: () => Promise<void>;
  /** Runs as soon as the refs have changed, so also if flushing them then fails. */
  readonly onChanged?: () => void;
}

/** Changes all of the refs or none, durably, under the locks that Git takes. */
export async function editRefs(job: Job, request: RefTransaction): Promise<void> {
  const { view } = job;
  // All writers lock in one order, so no two wait for each other.
  const edits = request.edits.toSorted((a, b) => compareBytes(a.name, b.name));
  const prepare = view.refFormat === 'reftable' ? prepareReftable : prepareFiles;
  let halfDone: readonly RefEdit[] = [];
  try {
    await inTransaction(job, async (transaction) => {
      const prepared = await prepare(job, transaction, { ...request, edits });
      await request.whileLocked?.();
      let folders: readonly FilePath[];
      try {
        folders = await prepared.publish();
      } catch (error) {
        halfDone = prepared.published();
        throw error;
      }
      request.onChanged?.();
      await flushFolders([...folders, ...transaction.parentsOfNewFolders]).catch((error: unknown) => {
        throw withNote(error, 'The change was made, but may not outlast a power cut.');
      });
    });
  } catch (error) {
    if (halfDone.length > 0) await undo(job, { ...request, edits: halfDone }, error);
    throw error;
  }
  if (view.refFormat === 'reftable') await compactIfDue(job);
}

/** Loose refs change one by one, so a disk that fails between two leaves some to put back. */
async function undo({ view }: Job, { edits, actor, message }: RefEdits, cause: unknown): Promise<void> {
  const inverse = edits.map(({ name, before, after, logged }): RefEdit => {
    return { name, before: after, after: before, logged: logged && [logged[1], logged[0]] };
  });
  const job = { view, pacer: new Pacer() };
  try {
    await inTransaction(job, async (transaction) => {
      const prepared = await prepareFiles(job, transaction, { edits: inverse, actor, message: `${message}: undone` });
      await flushFolders(await prepared.publish());
    });
  } catch {
    const names = edits.map(({ name }) => quotedName(name)).join(', ');
    throw withNote(cause, `These refs had changed by then, and may not have been put back: ${names}.`);
  }
}

function withNote(error: unknown, note: string): unknown {
  return error instanceof GitError ? new GitError(error.code, `${error.message} ${note}`, error.details) : error;
}
