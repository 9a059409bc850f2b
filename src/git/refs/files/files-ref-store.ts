import { createHash } from 'node:crypto';
import type { ByteString } from '../../text/bytes.js';
import { retryIfVanished } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { FileStamp } from '../../files/file-stamp.js';
import { listEntries, lstatIfPresent } from '../../files/files.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import { prefixRange, rangePast, rangeThrough, type NameRange } from '../../text/name-range.js';
import type { Steps } from '../../runtime/pacer.js';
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

  /** Looks at every file, not just at the folders, because some tools write a ref in place. */
  *version(range: NameRange): Steps<string | undefined> {
    const digest = createHash('sha1');
    for (const name of this.#loose.names(range, false)) {
      const stamp = FileStamp.of(this.#loose.pathOf(name));
      if (!stamp.isSettled) return undefined;
      digest.update(`${name} ${stamp.toString()}\n`, 'latin1');
      yield;
    }
    const packed = FileStamp.of(this.#packedPath);
    return packed.isSettled ? digest.update(packed.toString()).digest('base64') : undefined;
  }

  release(): void {
    this.#loose.release();
    this.#packed?.release();
    this.#packed = undefined;
  }

  *#scanInRuns(range: NameRange, reverse: boolean): RefRuns {
    const names = this.#loose.names(range, reverse);
    for (let rest: NameRange | undefined = range; rest;) {
      const run = this.#readRun(names);
      const last = run.length === LOOSE_RUN_LENGTH ? run.at(-1) : undefined;
      const packed =
        this.#currentPacked()?.scanRuns(last ? rangeThrough(rest, last.name, reverse) : rest, reverse) ?? [];
      yield* run.length === 0 ? packed : overlay(run, packed, reverse);
      rest = last && rangePast(rest, last.name, reverse);
    }
  }

  #readRun(names: Iterator<ByteString>): LooseEntry[] {
    const run: LooseEntry[] = [];
    while (run.length < LOOSE_RUN_LENGTH) {
      const next = names.next();
      if (next.done) break;
      const ref = this.#loose.readListed(next.value);
      if (ref) run.push({ name: next.value, ref });
    }
    return run;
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
