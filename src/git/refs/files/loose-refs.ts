import { closeSync, constants, openSync, readlinkSync, readSync, type Dirent } from 'node:fs';
import { isSpace, trim, type ByteString } from '../../text/bytes.js';
import type { FileLocation, FilePath } from '../../files/file-path.js';
import { ifPresent, lstatIfPresent } from '../../files/files.js';
import { FolderCache, keysInRange } from '../../files/folder-cache.js';
import { parseOidAt, type HashAlgorithm } from '../../hash/hash.js';
import { intersect, isEmptyRange, type NameRange } from '../../text/name-range.js';
import type { Resources } from '../../runtime/resources.js';
import { isListedRootRefName, isValidRefName } from '../ref-name.js';
import { directRef, symbolicRef, type Ref } from '../ref-store.js';
import type { Steps } from '../../runtime/pacer.js';
import { LooseVersions } from './loose-versions.js';

/** Room for a symbolic ref to any name that a file system can hold. */
const LONGEST_REF_FILE = 4000;
const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW;
const readBuffer = Buffer.allocUnsafeSlow(LONGEST_REF_FILE);
const ROOT_NAMES: NameRange = { from: '', to: 'refs/' };

/** Refs stored one to a file. */
export class LooseRefs {
  readonly #folders: FolderCache;
  readonly #versions: LooseVersions;

  constructor(
    private readonly root: FilePath,
    private readonly hash: HashAlgorithm,
    resources: Resources,
  ) {
    this.#folders = new FolderCache(resources, keysOfEntry);
    this.#versions = new LooseVersions(root, this.#folders);
  }

  pathOf(name: ByteString): FileLocation {
    return this.root.childBytes(name);
  }

  /** For a name from a caller: a link to a folder is not followed, as it could lead out of the repository. */
  read(name: ByteString): Ref | 'broken' | undefined {
    // Most names that are asked for have no file, and a failed `open` costs far more than this.
    const stats = lstatIfPresent(this.pathOf(name));
    const ref = stats?.isFile() || stats?.isSymbolicLink() ? this.readListed(name) : undefined;
    return ref && passesThroughLink(this.root, name, 'refs/'.length) ? undefined : ref;
  }

  /** A broken file is no ref, but it still hides the packed one of that name, whose value is out of date. */
  readListed(name: ByteString): Ref | 'broken' | undefined {
    const path = this.pathOf(name);
    const length = ifPresent(path, () => readUnlessLink(path));
    if (length === undefined) {
      // The oldest form of symbolic ref. Any other link is left alone.
      if (!lstatIfPresent(path)?.isSymbolicLink()) return undefined;
      const target = ifPresent(path, () => readlinkSync(path.absolute, 'latin1'));
      return target?.startsWith('refs/') ? symbolicRef(name, target) : 'broken';
    }
    const { hexLength, nullOid } = this.hash;
    // FETCH_HEAD has more after the oid.
    const endsWell = length === hexLength || (length > hexLength && isSpace(readBuffer[hexLength] ?? 0));
    const oid = endsWell ? parseOidAt(this.hash, readBuffer, 0) : undefined;
    if (oid) return oid === nullOid ? 'broken' : directRef(name, oid);
    const text = readBuffer.toString('latin1', 0, length);
    return text.startsWith('ref:') ? symbolicRef(name, trim(text.slice('ref:'.length))) : 'broken';
  }

  /**
   * The names of the ref files in a range, in order. Only the folders that the range reaches are listed. An undefined item
   * is a chance to pause.
   */
  *names(range: NameRange, reverse: boolean): Generator<ByteString | undefined> {
    const rootNames = this.#rootNames(range, reverse);
    if (!reverse) yield* rootNames;
    yield* this.#namesBelow('refs/', range, reverse);
    if (reverse) yield* rootNames;
  }

  /** As `RefStore.version`. */
  *version(range: NameRange, usesWatches: boolean): Steps<string | undefined> {
    const roots = yield* this.#versions.ofFiles('', this.#rootNames(range, false));
    const others = yield* this.#versions.below('refs/', range, usesWatches);
    return roots && others && roots + others;
  }

  get hasWatches(): boolean {
    return this.#versions.hasWatches;
  }

  release(): void {
    this.#folders.clear();
    this.#versions.release();
  }

  #rootNames(range: NameRange, reverse: boolean): ByteString[] {
    const rootRange = intersect(range, ROOT_NAMES);
    if (isEmptyRange(rootRange)) return [];
    return [...keysInRange(this.#folders.keys(this.root), '', rootRange, reverse)].filter(isListedRootRefName);
  }

  *#namesBelow(folder: ByteString, range: NameRange, reverse: boolean): Generator<ByteString | undefined> {
    for (const key of keysInRange(yield* this.#folders.read(this.pathOf(folder)), folder, range, reverse)) {
      if (key.endsWith('/')) yield* this.#namesBelow(folder + key, range, reverse);
      else if (isValidRefName(folder + key)) yield folder + key;
    }
  }
}

/** A folder sorts as its name and a slash, which puts its refs where their full names belong. */
function keysOfEntry(entry: Dirent): ByteString[] {
  if (entry.isDirectory()) return [`${entry.name}/`];
  return entry.isFile() || entry.isSymbolicLink() ? [entry.name] : [];
}

/** Into `readBuffer`, and returns the length. A symbolic link fails as ELOOP, which counts as absent. */
function readUnlessLink(path: FileLocation): number {
  const fd = openSync(path.absolute, READ_FLAGS);
  try {
    return readSync(fd, readBuffer, 0, readBuffer.length, 0);
  } finally {
    closeSync(fd);
  }
}

/** Whether any folder of `name` that ends after `start` is a symbolic link. */
export function passesThroughLink(root: FilePath, name: ByteString, start: number): boolean {
  for (let slash = name.indexOf('/', start); slash >= 0; slash = name.indexOf('/', slash + 1)) {
    if (lstatIfPresent(root.childBytes(name.slice(0, slash)))?.isSymbolicLink()) return true;
  }
  return false;
}
