import * as fs from 'node:fs';
import type { FileLocation, FilePath } from '../files/file-path.js';
import { listEntries, listNames, lstatIfPresent, readStart, realPathIfPresent } from '../files/files.js';
import { GRAPH_CHAIN_FOLDER } from '../odb/commit-graph/open-graph.js';
import { MIDX_CHAIN_FOLDER } from '../odb/midx/open-midx.js';
import type { Steps } from '../runtime/pacer.js';
import type { ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { removeIfPresent, writing } from '../write/files/system.js';
import { inTransaction, STALE_AFTER } from '../write/files/transaction.js';
import { findHolders, type Holders } from '../write/git-processes.js';
import type { Job } from '../write/job.js';
import { readGcClaim } from '../write/maintenance-locks.js';
import { gitFolders } from './refs/git-folders.js';

/** Not `index.lock`, which an open editor holds for as long as it likes, and which keeps no writer of ours out. */
const TOP_LEVEL_LOCK = /^(?:(?:[A-Z_-]+|packed-refs|gc\.pid)\.lock|packed-refs\.new)$/;
const QUARANTINE = /^tmp_objdir-incoming[-_]/;
/** What a writer puts in a `.keep` file that it means to remove. */
const PASSING_KEEP = /^(?:packgate|receive-pack|fetch-pack) \d+ on \S+\n?$/;
const OWN_LOCK = 'stale-locks';
/** How far the clocks of processes and of files may differ. */
const CLOCK_SLACK = 2000;

export interface Abandoned {
  readonly kind: 'lock' | 'quarantine' | 'keep';
  readonly path: FileLocation;
}

/** Removes what `findAbandoned` finds, and returns that. It takes no lock of maintenance, as those may be among them. */
export async function removeAbandoned(job: Job): Promise<Abandoned[]> {
  const { view, pacer } = job;
  const ownLock = view.odb.local.path.child(`${OWN_LOCK}.lock`);
  if (isOld(lstatIfPresent(ownLock))) removeIfPresent(ownLock);
  return inTransaction(job, async (transaction) => {
    // Of two runs, the slower could otherwise remove the lock that a writer has taken after the quicker.
    transaction.lock(view.odb.local.path, OWN_LOCK);
    const removed: Abandoned[] = [];
    for (const each of await pacer.run(findAbandoned(view))) {
      const { kind, path } = each;
      if (pacer.isDue()) await pacer.pause();
      if (!isOld(lstatIfPresent(path))) continue;
      if (kind === 'quarantine') writing(path, () => fs.rmSync(path.absolute, { recursive: true, force: true }));
      else removeIfPresent(path);
      removed.push(each);
    }
    return removed;
  });
}

/** The locks, quarantines and `.keep` files that have not been touched for an hour, and that no process in sight may own. */
export function* findAbandoned(view: RepositoryView): Steps<Abandoned[]> {
  const { local } = view.odb;
  const found: Abandoned[] = [];
  let holders: Holders | undefined;
  for (const candidate of candidates(view)) {
    yield;
    const stats = candidate && lstatIfPresent(candidate.path);
    if (!candidate || !stats || !isOld(stats)) continue;
    if (candidate.kind === 'quarantine' && (yield* hasNewFile(local.path, candidate.name ?? ''))) continue;
    holders ??= yield* findHolders([view.layout.commonFolder, local.path], local.packFolder);
    const isOpen = holders.openFiles.has(realPathIfPresent(candidate.path) ?? '');
    // A command that began after a file's last change did not make it.
    if (!isOpen && holders.writingSince > stats.ctimeMs + CLOCK_SLACK) found.push(candidate);
  }
  return found;
}

/** A quarantine's `name` is that of its folder. An undefined item is a chance to pause. */
function* candidates(view: RepositoryView): Generator<(Abandoned & { name?: string }) | undefined> {
  const { path: objects, packFolder } = view.odb.local;
  for (const { path } of gitFolders(view)) {
    yield* locksIn(path, TOP_LEVEL_LOCK);
    for (const folder of ['refs', 'logs', 'reftable']) {
      // Behind a link, a lock may be that of a Git command which runs in another repository.
      if (lstatIfPresent(path.child(folder))?.isDirectory()) yield* locksBelow(path, `${folder}/`);
    }
  }

  const pidFile = view.layout.commonFolder.child('gc.pid');
  const claim = readGcClaim(pidFile);
  if (claim?.isOurs) yield { kind: 'lock', path: pidFile };
  // `git gc` may run on another host, and says so for 12 hours.
  if (!claim || claim.isOurs) {
    yield* locksIn(objects, /^maintenance\.lock$/);
    const folders = [objects.child('info'), objects.child(GRAPH_CHAIN_FOLDER), packFolder];
    for (const folder of [...folders, packFolder.child(MIDX_CHAIN_FOLDER)]) yield* locksIn(folder, /\.lock$/);
  }

  for (const entry of listEntries(objects)) {
    const { name } = entry;
    if (entry.isDirectory() && QUARANTINE.test(name))
      yield { kind: 'quarantine', path: objects.childBytes(name), name };
  }
  for (const name of listNames(packFolder).filter((each) => each.endsWith('.keep'))) {
    const path = packFolder.child(name);
    const note = readStart(path, 512)?.toString('latin1');
    // A writer that is killed before it has written its note has not yet brought the pack either.
    const keepsNothing = note === '' && !lstatIfPresent(packFolder.child(name.replace(/keep$/, 'pack')));
    yield keepsNothing || PASSING_KEEP.test(note ?? '') ? { kind: 'keep', path } : undefined;
  }
}

function locksIn(folder: FilePath, pattern: RegExp): Abandoned[] {
  const entries = listEntries(folder).filter((entry) => entry.isFile() && pattern.test(entry.name));
  return entries.map(({ name }) => ({ kind: 'lock', path: folder.childBytes(name) }));
}

function* locksBelow(root: FilePath, folder: ByteString): Generator<Abandoned | undefined> {
  for (const name of namesBelow(root, folder)) {
    yield name.endsWith('.lock') ? { kind: 'lock', path: root.childBytes(name) } : undefined;
  }
}

/** A push that is still arriving changes a file in its quarantine, not the folder. */
function* hasNewFile(root: FilePath, folder: ByteString): Steps<boolean> {
  for (const name of namesBelow(root, `${folder}/`)) {
    if (!isOld(lstatIfPresent(root.childBytes(name)))) return true;
    yield;
  }
  return false;
}

/** Folders end in a slash. No symbolic link is followed. */
function* namesBelow(root: FilePath, folder: ByteString): Generator<ByteString> {
  yield folder;
  for (const entry of listEntries(root.childBytes(folder))) {
    if (entry.isDirectory()) yield* namesBelow(root, `${folder}${entry.name}/`);
    else if (entry.isFile()) yield folder + entry.name;
  }
}

function isOld(stats: fs.Stats | undefined): boolean {
  return stats !== undefined && Date.now() - stats.mtimeMs > STALE_AFTER;
}
