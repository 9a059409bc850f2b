import type { ByteString } from '../../text/bytes.js';
import { retryIfVanished } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { FileStamp } from '../../files/file-stamp.js';
import { listEntries, lstatIfPresent } from '../../files/files.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import { prefixRange, rangePast, rangeThrough, type NameRange } from '../../text/name-range.js';
import { QuietFolder } from '../../files/quiet-folder.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import type { Resources } from '../../runtime/resources.js';
import { WindowedFile } from '../../files/windowed-file.js';
import { isValidRefName } from '../ref-name.js';
import { eachOf, type Ref, type ReflogEntry, type RefRuns, type RefStore } from '../ref-store.js';
import { resumeScan } from '../resume-scan.js';
import { LooseRefs, passesThroughLink } from './loose-refs.js';
import { PackedRefs } from './packed-refs.js';
import { readReflogFile } from './reflog-file.js';

/** How many loose refs are read before each look at `packed-refs`. */
const LOOSE_RUN_LENGTH = 36;

interface LooseEntry {
  readonly name: ByteString;
  readonly ref: Ref | 'broken';
}

/**
 * Loose refs over `packed-refs`. `git pack-refs` writes the packed file and then removes the loose ones, so every
 * name is looked for as a file first and in the packed file after: in that order a ref cannot be missed in both.
 */
export class FilesRefStore implements RefStore {
  readonly #loose: LooseRefs;
  readonly #packedPath: FilePath;
  #packed: PackedRefs | undefined;

  constructor(
    private readonly root: FilePath,
    private readonly hash: HashAlgorithm,
    private readonly resources: Resources,
  ) {
    this.#loose = new LooseRefs(root, hash, resources);
    this.#packedPath = root.child('packed-refs');
  }

  read(name: ByteString): Ref | undefined {
    const loose = this.#loose.read(name);
    if (loose) return loose === 'broken' ? undefined : loose;
    return name.startsWith('refs/') ? retryIfVanished(() => this.#currentPacked()?.read(name)) : undefined;
  }

  scan(range: NameRange, reverse: boolean): Iterable<Ref> {
    return eachOf(this.scanRuns(range, reverse));
  }

  scanRuns(range: NameRange, reverse: boolean): RefRuns {
    return resumeScan(range, reverse, (rest) => this.#scanInRuns(rest, reverse));
  }

  /** Unlike a scan, it lists no folder unless `name` is one. A writer's locks keep the folder above out of the cache. */
  firstBelow(name: ByteString): Ref | undefined {
    const range = prefixRange(`${name}/`);
    return retryIfVanished(() => {
      const isFolder = lstatIfPresent(this.#loose.pathOf(name))?.isDirectory();
      const [first] = eachOf(
        isFolder ? this.scanRuns(range, false) : (this.#currentPacked()?.scanRuns(range, false) ?? []),
      );
      return first;
    });
  }

  reflog(name: ByteString): Iterable<ReflogEntry> {
    const size = this.#logSize(`logs/${name}`);
    return size === undefined ? [] : readReflogFile(this.root.childBytes(`logs/${name}`), size, this.hash);
  }

  hasReflog(name: ByteString): boolean {
    return this.#logSize(`logs/${name}`) !== undefined;
  }

  *reflogNames(folder: ByteString = ''): Generator<ByteString> {
    for (const entry of listEntries(this.root.childBytes(`logs/${folder}`))) {
      const name = folder + entry.name;
      if (entry.isDirectory()) yield* this.reflogNames(`${name}/`);
      else if (entry.isFile() && isValidRefName(name)) yield name;
    }
  }

  #logSize(logName: ByteString): number | undefined {
    const stats = lstatIfPresent(this.root.childBytes(logName));
    return stats?.isFile() && !passesThroughLink(this.root, logName, 'logs/refs/'.length) ? stats.size : undefined;
  }

  *version(range: NameRange, usesWatches = false): Steps<string | undefined> {
    const loose = yield* this.#loose.version(range, usesWatches);
    const packed = FileStamp.of(this.#packedPath);
    return loose !== undefined && packed.isSettled ? loose + packed.toString() : undefined;
  }

  async watchedVersion(range: NameRange, pacer: Pacer): Promise<string | undefined> {
    if (this.#loose.hasWatches) await QuietFolder.catchUp();
    return pacer.run(this.version(range, true));
  }

  prepare(): Steps<unknown> | undefined {
    const packed = this.#currentPacked();
    return packed?.isReady === false ? packed.prepare() : undefined;
  }

  release(): void {
    this.#loose.release();
    this.#packed?.release();
    this.#packed = undefined;
  }

  *#scanInRuns(range: NameRange, reverse: boolean): RefRuns {
    let rest = range;
    let run: LooseEntry[] = [];
    for (const name of this.#loose.names(range, reverse)) {
      if (name === undefined) yield [];
      const ref = name && this.#loose.readListed(name);
      if (!ref || run.push({ name, ref }) < LOOSE_RUN_LENGTH) continue;
      yield* this.#overPacked(run, rangeThrough(rest, name, reverse), reverse);
      [rest, run] = [rangePast(rest, name, reverse), []];
    }
    yield* this.#overPacked(run, rest, reverse);
  }

  #overPacked(run: readonly LooseEntry[], range: NameRange, reverse: boolean): RefRuns {
    const packed = this.#currentPacked()?.scanRuns(range, reverse) ?? [];
    return run.length === 0 ? packed : overlay(run, packed, reverse);
  }

  #currentPacked(): PackedRefs | undefined {
    const stamp = FileStamp.of(this.#packedPath);
    if (this.#packed?.file.stamp.stillHolds(stamp)) return this.#packed;
    this.#packed?.release();
    this.#packed = undefined;
    const file = stamp.stats && WindowedFile.openIfPresent(this.#packedPath, this.resources);
    return (this.#packed = file?.parse((opened) => new PackedRefs(opened, this.hash)));
  }
}

function* overlay(looseRun: readonly LooseEntry[], packedRuns: RefRuns, reverse: boolean): RefRuns {
  let index = 0;
  for (const packedRun of packedRuns) {
    const merged: Ref[] = [];
    for (const packed of packedRun) {
      let isOverridden = false;
      for (let loose = looseRun[index]; loose; loose = looseRun[++index]) {
        if (reverse ? loose.name < packed.name : loose.name > packed.name) break;
        isOverridden = loose.name === packed.name;
        if (loose.ref !== 'broken') merged.push(loose.ref);
      }
      if (!isOverridden) merged.push(packed);
    }
    yield merged;
  }
  yield looseRun.slice(index).flatMap(({ ref }) => (ref === 'broken' ? [] : [ref]));
}
