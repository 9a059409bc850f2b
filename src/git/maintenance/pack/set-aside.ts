import * as fs from 'node:fs';
import { promisify } from 'node:util';
import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import type { PackExtension } from '../../odb/pack/pack.js';
import { bestEffort, inGroups, moveUnlessTaken, succeeds, writing } from '../../write/files/system.js';
import { temporaryPath } from '../../write/files/transaction.js';
import type { SourcePack } from '../../write/pack/source-pack.js';

/** The index goes first and comes back last, since a pack exists for readers while it has one. */
const REMOVAL_ORDER: readonly PackExtension[] = ['idx', 'pack', 'rev', 'bitmap', 'mtimes', 'promisor'];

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

  /** Runs `work`, and puts back whatever it has not discarded. */
  static async during<T>(work: (aside: SetAside) => Promise<T>): Promise<T> {
    const aside = new SetAside();
    const putBack = (): void => aside.#putBack(0);
    process.on('exit', putBack);
    try {
      return await work(aside);
    } finally {
      process.off('exit', putBack);
      putBack();
    }
  }

  /** Takes a loose object unless it has been touched since `mtimeMs`. Git takes the new name for a temporary object. */
  takeLoose(path: FilePath, oid: string, mtimeMs: number): boolean {
    const mark = this.#moved.length;
    const stats = this.#take(path, `obj_expired_${oid}`);
    if (stats?.mtimeMs !== mtimeMs) this.#putBack(mark);
    return stats?.mtimeMs === mtimeMs;
  }

  /** The pack's last time. Undefined, with nothing moved, if it has one of `protections` or is not the one that was read. */
  takePack({ pack, index, data }: SourcePack, protections: readonly PackExtension[]): number | undefined {
    if (protections.some((extension) => statIfPresent(pack.pathOf(extension)))) return undefined;
    const mark = this.#moved.length;
    const [ofIndex, ofData] = REMOVAL_ORDER.map((extension) =>
      this.#take(pack.pathOf(extension), `expired_${pack.baseName}_${extension}`),
    );
    if (index.file.isSameFile(ofIndex) && data.file.isSameFile(ofData)) return ofData?.mtimeMs;
    this.#putBack(mark);
    return undefined;
  }

  /** In the thread pool, since freeing a large file takes long. One that cannot go is left for a prune. */
  discard(): Promise<void> {
    return inGroups(this.#moved.splice(0), ({ temporary }) =>
      promisify(fs.unlink)(temporary.absolute).catch(() => undefined),
    );
  }

  #take(original: FilePath, kind: string): fs.Stats | undefined {
    const temporary = temporaryPath(original.resolve('..'), kind);
    const rename = (): void => fs.renameSync(original.absolute, temporary.absolute);
    if (!writing(original, () => succeeds(rename, 'ENOENT'))) return undefined;
    this.#moved.push({ original, temporary });
    return statIfPresent(temporary);
  }

  #putBack(mark: number): void {
    for (const { original, temporary } of this.#moved.splice(mark).reverse()) {
      try {
        moveUnlessTaken(temporary, original);
      } catch {
        // The others must still go back, and a rename needs no room.
        bestEffort(() => fs.renameSync(temporary.absolute, original.absolute));
      }
    }
  }
}
