import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { promisify } from 'node:util';
import type { FilePath } from '../../files/file-path.js';
import { listNames, statIfPresent } from '../../files/files.js';
import type { PackExtension } from '../../odb/pack/pack.js';
import { Pacer } from '../../runtime/pacer.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { bestEffort, inGroups, moveUnlessTaken, removeIfPresent, succeeds, writing } from '../../write/files/system.js';
import { Transaction } from '../../write/files/transaction.js';
import type { SourcePack } from '../../write/pack/source-pack.js';

/** The index goes first and comes back last, since a pack exists for readers while it has one. */
const REMOVAL_ORDER: readonly PackExtension[] = ['idx', 'pack', 'rev', 'bitmap', 'mtimes', 'promisor'];

/** Not `tmp_`: after a kill these may be the only copies, and `git gc` would remove them. */
const LOOSE_NAME = /^\.tmp_expired_([0-9a-f]{40,64})_[0-9a-f]{12}$/;
const PACK_NAME = /^\.tmp_expired_(.+)_([a-z]+)_[0-9a-f]{12}$/s;

interface Moved {
  readonly original: FilePath;
  readonly temporary: FilePath;
}

/**
 * Files that are renamed out of the way before they go. From then on no writer can find or freshen them, so what is
 * checked afterwards stays true, which no check beforehand could promise.
 */
export class SetAside {
  readonly #moved: Moved[] = [];

  private constructor(private readonly view: RepositoryView) {}

  /** Runs `work`, and puts back whatever it has not discarded. */
  static async during<T>(view: RepositoryView, work: (aside: SetAside) => Promise<T>): Promise<T> {
    const aside = new SetAside(view);
    const putAllBack = (): void => aside.#putBack(0);
    process.on('exit', putAllBack);
    try {
      return await work(aside);
    } finally {
      process.off('exit', putAllBack);
      putAllBack();
    }
  }

  /** Takes a loose object unless it has been touched since `mtimeMs`. */
  takeLoose(path: FilePath, oid: string, mtimeMs: number): boolean {
    const mark = this.#moved.length;
    const stats = this.#take(path, this.view.odb.local.path, oid);
    if (stats?.mtimeMs !== mtimeMs) this.#putBack(mark);
    return stats?.mtimeMs === mtimeMs;
  }

  /** The pack's last time. Undefined, with nothing moved, if it has one of `protections` or is not the one that was read. */
  takePack({ pack, index, data }: SourcePack, protections: readonly PackExtension[]): number | undefined {
    if (protections.some((extension) => statIfPresent(pack.pathOf(extension)))) return undefined;
    const mark = this.#moved.length;
    const [ofIndex, ofData] = REMOVAL_ORDER.map((extension) =>
      this.#take(pack.pathOf(extension), this.view.odb.local.packFolder, `${pack.baseName}_${extension}`),
    );
    if (index.file.isSameFile(ofIndex) && data.file.isSameFile(ofData)) return ofData?.mtimeMs;
    this.#putBack(mark);
    return undefined;
  }

  /** In the thread pool, since freeing a large file takes long. One that cannot go is left for `restoreSetAside`. */
  discard(): Promise<void> {
    return inGroups(this.#moved.splice(0), ({ temporary }) =>
      promisify(fs.unlink)(temporary.absolute).catch(() => undefined),
    );
  }

  #take(original: FilePath, folder: FilePath, name: string): fs.Stats | undefined {
    const temporary = folder.child(`.tmp_expired_${name}_${randomBytes(6).toString('hex')}`);
    const rename = (): void => fs.renameSync(original.absolute, temporary.absolute);
    if (!writing(original, () => succeeds(rename, 'ENOENT'))) return undefined;
    this.#moved.push({ original, temporary });
    return statIfPresent(temporary);
  }

  #putBack(mark: number): void {
    for (const moved of this.#moved.splice(mark).reverse()) {
      try {
        putBack(this.view, moved);
      } catch {
        // The others must still go back, and a rename needs no room. What stays is for `restoreSetAside`.
        bestEffort(() => fs.renameSync(moved.temporary.absolute, moved.original.absolute));
      }
    }
  }
}

function putBack(view: RepositoryView, { original, temporary }: Moved): void {
  // Git removes a folder of loose objects once it is empty.
  new Transaction({ view, pacer: new Pacer() }).ensureFolder(original.resolve('..'));
  moveUnlessTaken(temporary, original);
}

/** The files that are set aside now, indexes last. */
export function findSetAside({ odb: { local } }: RepositoryView): Moved[] {
  const found: Moved[] = [];
  for (const name of listNames(local.path)) {
    const [, oid] = LOOSE_NAME.exec(name) ?? [];
    if (oid) found.push({ original: local.loose.pathOf(oid), temporary: local.path.child(name) });
  }
  for (const name of listNames(local.packFolder)) {
    const [, base, extension] = PACK_NAME.exec(name) ?? [];
    const folder = local.packFolder;
    if (base) found.push({ original: folder.child(`${base}.${extension}`), temporary: folder.child(name) });
  }
  const isIndex = ({ original }: Moved): number => Number(original.absolute.endsWith('.idx'));
  return found.sort((a, b) => isIndex(a) - isIndex(b));
}

/**
 * Puts back what a killed run had set aside, since a writer may have taken it up just before. It needs the locks of
 * maintenance. Returns the number of files.
 */
export function restoreSetAside(view: RepositoryView): number {
  const found = findSetAside(view);
  const originals = new Set(found.map(({ original }) => original.absolute));
  const exists = (absolute: string, label: string): boolean =>
    originals.has(absolute) || statIfPresent({ absolute, label }) !== undefined;
  for (const moved of found) {
    const { absolute, label } = moved.original;
    // A pack that has lost one of these was being discarded.
    const isWhole = (): boolean => ['idx', 'pack'].every((each) => exists(absolute.replace(/\w+$/, each), label));
    if (!/\.\w+$/.test(absolute) || isWhole()) putBack(view, moved);
    else removeIfPresent(moved.temporary);
  }
  if (found.length > 0) view.odb.rescan({ checkPacks: true });
  return found.length;
}
