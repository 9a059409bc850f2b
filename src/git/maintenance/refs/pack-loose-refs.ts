import * as fs from 'node:fs';
import type { FilePath } from '../../files/file-path.js';
import { FileStamp } from '../../files/file-stamp.js';
import { lstatIfPresent } from '../../files/files.js';
import { WindowedFile } from '../../files/windowed-file.js';
import type { Oid } from '../../hash/hash.js';
import type { ObjectReader } from '../../odb/object-reader.js';
import { LooseRefs } from '../../refs/files/loose-refs.js';
import { PackedRefs } from '../../refs/files/packed-refs.js';
import { directRef, type Ref } from '../../refs/ref-store.js';
import { ORDINARY_REFS } from '../../refs/refs.js';
import { isPerWorktreeName } from '../../refs/worktree-ref-store.js';
import { asGitError, GitError, retryIfVanished } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { toBuffer, type ByteString } from '../../text/bytes.js';
import { EVERY_NAME } from '../../text/name-range.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { StagedFile } from '../../write/files/staged-file.js';
import { flushFolder, removeIfPresent, succeeds, writing } from '../../write/files/system.js';
import { inTransaction } from '../../write/files/transaction.js';
import type { Job } from '../../write/job.js';
import { removeEmptyParents, throughLink } from '../../write/refs/files/ref-files.js';
import { lockOf, waitForLock } from '../../write/refs/wait-for-lock.js';

const HEADER = '# pack-refs with: peeled fully-peeled sorted \n';
const PIECE_SIZE = 32 * 1024;

export function packedRefsPath({ layout }: RepositoryView): FilePath {
  return layout.commonFolder.child('packed-refs');
}

/** Through such a link the refs may be another repository's too, which would lose those that move to our `packed-refs`. */
export function findSharingLink(view: RepositoryView): FilePath | undefined {
  const paths = [packedRefsPath(view), view.layout.commonFolder.child('refs')];
  return paths.find((path) => lstatIfPresent(path)?.isSymbolicLink());
}

/** Writes the loose refs into `packed-refs`, and then removes their files. `objects` knows no replace ref. */
export async function packLooseRefs(job: Job, objects: ObjectReader): Promise<void> {
  const { view, pacer } = job;
  const [root, path] = [view.layout.commonFolder, packedRefsPath(view)];
  const link = findSharingLink(view);
  if (link) throw throughLink(link);
  await inTransaction(job, async (transaction) => {
    // A ref is deleted under this lock, so none that is read from here on can be brought back.
    await waitForLock(job, transaction, path, 'packed');
    const packed = openPacked(view);
    transaction.onEnd(() => packed?.release());
    const file = transaction.stagePlain(root, 'refs');
    await pacer.run(writeMerged(file, packableRefs(view, objects), packed, objects));
    await file.finish();
    transaction.commit();
    file.publishAs(path);
  });
  await flushFolder(root);
  await removePackedFiles(job);
}

/**
 * The loose refs that belong in `packed-refs`, peeled and in order. An undefined item is a chance to pause. A symbolic
 * ref, a worktree's own, and one whose object is missing or damaged stay loose.
 */
export function* packableRefs(view: RepositoryView, objects: ObjectReader): Generator<Ref | undefined, undefined> {
  const loose = new LooseRefs(view.layout.commonFolder, view.hash, view.resources);
  try {
    for (const name of loose.names(ORDINARY_REFS, false)) {
      if (name === undefined) yield;
      else
        yield aboutRef(view, name, () => {
          const ref = isPerWorktreeName(name) ? undefined : loose.readListed(name);
          const oid = ref === 'broken' ? undefined : ref?.oid;
          const peeled = oid && peel(objects, oid);
          return oid && peeled ? directRef(name, oid, peeled) : undefined;
        });
    }
  } finally {
    loose.release();
  }
}

function openPacked(view: RepositoryView): PackedRefs | undefined {
  const file = WindowedFile.openIfPresent(packedRefsPath(view), view.resources);
  return file?.parse((opened) => new PackedRefs(opened, view.hash, true));
}

function* writeMerged(
  file: StagedFile,
  loose: Generator<Ref | undefined, undefined>,
  packed: PackedRefs | undefined,
  objects: ObjectReader,
): Steps<void> {
  let text = HEADER;
  const add = ({ name, oid = '', peeled = peel(objects, oid) ?? oid }: Ref): void => {
    text += peeled === oid ? `${oid} ${name}\n` : `${oid} ${name}\n^${peeled}\n`;
    if (text.length < PIECE_SIZE) return;
    file.write(toBuffer(text));
    text = '';
  };
  let next: IteratorResult<Ref | undefined, undefined> = { done: false, value: undefined };
  let [lastLoose, lastPacked] = ['', ''];
  const hasLooseUpTo = (name: ByteString): boolean => !next.done && (next.value?.name ?? '') <= name;
  function* addLooseUpTo(name: ByteString): Steps<void> {
    for (; hasLooseUpTo(name); next = loose.next()) {
      if (next.value) add(next.value);
      lastLoose = next.value?.name ?? lastLoose;
      yield;
    }
  }
  try {
    for (const run of packed?.scanRuns(EVERY_NAME, false) ?? []) {
      for (const ref of run) {
        // A search could miss a ref in such a file, so no loose one is entrusted to it.
        if (packed && ref.name < lastPacked) throw packed.file.corrupt('BAD_PACKED_REFS', 'it is not in order');
        lastPacked = ref.name;
        if (hasLooseUpTo(ref.name)) yield* addLooseUpTo(ref.name);
        if (ref.name !== lastLoose) add(ref);
        if (ref.peeled === undefined) yield;
      }
      yield;
    }
    yield* addLooseUpTo(EVERY_NAME.to);
  } finally {
    loose.return(undefined);
  }
  file.write(toBuffer(text));
}

/** Undefined if an object on the way is missing or damaged. The last need not be there: a partial clone may lack it. */
function peel(objects: ObjectReader, oid: Oid): Oid | undefined {
  try {
    if (objects.header(oid).type !== 'tag') return oid;
    const { target, targetType } = objects.tag(oid);
    return targetType !== 'tag' && !objects.findHeader(target) ? target : objects.peel(oid).oid;
  } catch (error) {
    if (['MISSING_OBJECT', 'CORRUPT_DATA'].includes(asGitError(error).code)) return undefined;
    throw error;
  }
}

/** Compares the files with `packed-refs` anew, so nothing need be remembered of what was packed. */
async function removePackedFiles(job: Job): Promise<void> {
  const { view, pacer } = job;
  const pruner = new Pruner(view);
  try {
    for (const name of pruner.loose.names(ORDINARY_REFS, false)) {
      while (name !== undefined && !aboutRef(view, name, () => pruner.tryToRemove(name)))
        if (!(await outlastRewrite(job))) return;
      if (pacer.isDue()) await pacer.pause();
    }
  } finally {
    pruner.release();
  }
}

/** False if `packed-refs` stays locked. The refs are packed by then, and their files do no harm. */
function outlastRewrite(job: Job): Promise<boolean> {
  return inTransaction(job, (transaction) => waitForLock(job, transaction, packedRefsPath(job.view), 'packed')).then(
    () => true,
    (error: unknown) => {
      if (asGitError(error).code === 'LOCKED') return false;
      throw error;
    },
  );
}

class Pruner {
  readonly loose: LooseRefs;
  #packed: PackedRefs | undefined;

  constructor(private readonly view: RepositoryView) {
    this.loose = new LooseRefs(view.layout.commonFolder, view.hash, view.resources);
  }

  /**
   * Removes the file if `packed-refs` says the same. A ref that is locked is about to change, and stays. False while
   * `packed-refs` is being rewritten: its writer may have read another value of this ref, which only the file hides.
   */
  tryToRemove(name: ByteString): boolean {
    if (isPerWorktreeName(name)) return true;
    const root = this.view.layout.commonFolder;
    // No transaction: the lock lasts for these few calls, and its name need not be UTF-8.
    const lock = root.childBytes(`${name}.lock`);
    const take = (): void => fs.closeSync(fs.openSync(lock.absolute, 'wx'));
    if (!writing(lock, () => succeeds(take, 'EEXIST', 'ENOENT', 'ENOTDIR', 'ENAMETOOLONG'))) return true;
    try {
      if (lstatIfPresent(lockOf(packedRefsPath(this.view)))) return false;
      const ref = this.loose.readListed(name);
      const oid = ref === 'broken' ? undefined : ref?.oid;
      if (oid !== undefined && oid === this.#packedValue(name)) removeIfPresent(this.loose.pathOf(name));
    } finally {
      removeIfPresent(lock);
    }
    removeEmptyParents(root, name, ['']);
    return true;
  }

  release(): void {
    this.loose.release();
    this.#packed?.release();
  }

  #packedValue(name: ByteString): Oid | undefined {
    return retryIfVanished(() => {
      if (!this.#packed?.file.stamp.stillHolds(FileStamp.of(packedRefsPath(this.view)))) {
        this.#packed?.release();
        this.#packed = undefined;
        this.#packed = openPacked(this.view);
      }
      return this.#packed?.read(name)?.oid;
    });
  }
}

/** A failure names the file or the object, which must not give a hidden ref away. */
function aboutRef<T>(view: RepositoryView, name: ByteString, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof GitError) || !view.refs.hidden.has(name)) throw error;
    throw new GitError(
      error.code,
      'Cannot pack the refs. `git pack-refs --all` or `packgate maintain` names the file.',
    );
  }
}
