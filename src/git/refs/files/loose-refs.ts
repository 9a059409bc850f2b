import { readlinkSync, type Dirent } from 'node:fs';
import { isSpace, trim, type ByteString } from '../../support/bytes.js';
import type { FileLocation, FilePath } from '../../support/file-path.js';
import { ifPresent, lstatIfPresent, readStart } from '../../support/files.js';
import { FolderCache } from '../../support/folder-cache.js';
import { parseOid, type HashAlgorithm } from '../../support/hash.js';
import { intersect, isEmptyRange, type NameRange } from '../../support/name-range.js';
import type { Resources } from '../../support/resources.js';
import { isListedRootRefName, isValidRefName } from '../ref-name.js';
import { directRef, symbolicRef, type Ref } from '../ref-store.js';

/** Room for a symbolic ref to any name that a file system can hold. */
const LONGEST_REF_FILE = 4000;
const ROOT_NAMES: NameRange = { from: '', to: 'refs/' };

/** Refs stored one to a file. */
export class LooseRefs {
  readonly #folders: FolderCache;

  constructor(
    private readonly root: FilePath,
    private readonly hash: HashAlgorithm,
    resources: Resources,
  ) {
    this.#folders = new FolderCache(resources, keysOfEntry);
  }

  pathOf(name: ByteString): FileLocation {
    return this.root.childBytes(name);
  }

  /** For a name from a caller: a link to a folder is not followed, as it could lead out of the repository. */
  read(name: ByteString): Ref | 'broken' | undefined {
    const ref = this.readListed(name);
    return ref && passesThroughLink(this.root, name, 'refs/'.length) ? undefined : ref;
  }

  /** A broken file is no ref, but it still hides the packed one of that name, whose value is out of date. */
  readListed(name: ByteString): Ref | 'broken' | undefined {
    const path = this.pathOf(name);
    const stats = lstatIfPresent(path);
    if (stats?.isSymbolicLink()) {
      // The oldest form of symbolic ref. Any other link is left alone.
      const target = ifPresent(path, () => readlinkSync(path.absolute, 'latin1'));
      return target?.startsWith('refs/') ? symbolicRef(name, target) : 'broken';
    }
    const text = stats?.isFile()
      ? readStart(path, Math.min(LONGEST_REF_FILE, stats.size + 256))?.toString('latin1')
      : undefined;
    if (text === undefined) return undefined;
    if (text.startsWith('ref:')) return symbolicRef(name, trim(text.slice('ref:'.length)));
    const { hexLength, nullOid } = this.hash;
    const oid = parseOid(this.hash, text.slice(0, hexLength));
    // FETCH_HEAD has more after the oid.
    const endsWell = text.length === hexLength || isSpace(text.charCodeAt(hexLength));
    return oid && oid !== nullOid && endsWell ? directRef(name, oid) : 'broken';
  }

  /** The names of the ref files in a range, in order. Only the folders that the range reaches are listed. */
  *names(range: NameRange, reverse: boolean): Generator<ByteString> {
    const rootRange = intersect(range, ROOT_NAMES);
    const rootNames = isEmptyRange(rootRange) ? [] : [...this.#folders.keysInRange(this.root, '', rootRange, reverse)];
    if (!reverse) yield* rootNames.filter(isListedRootRefName);
    yield* this.#namesBelow('refs/', range, reverse);
    if (reverse) yield* rootNames.filter(isListedRootRefName);
  }

  release(): void {
    this.#folders.clear();
  }

  *#namesBelow(folder: ByteString, range: NameRange, reverse: boolean): Generator<ByteString> {
    for (const key of this.#folders.keysInRange(this.pathOf(folder), folder, range, reverse)) {
      if (key.endsWith('/')) yield* this.#namesBelow(folder + key, range, reverse);
      else if (isValidRefName(folder + key)) yield folder + key;
    }
  }
}

/** A folder sorts as its name and a slash, which puts its refs where their full names belong. */
function keysOfEntry(entry: Dirent): ByteString[] {
  return [entry.isDirectory() ? `${entry.name}/` : entry.name];
}

/** Whether any folder of `name` that ends after `start` is a symbolic link. */
export function passesThroughLink(root: FilePath, name: ByteString, start: number): boolean {
  for (let slash = name.indexOf('/', start); slash >= 0; slash = name.indexOf('/', slash + 1)) {
    if (lstatIfPresent(root.childBytes(name.slice(0, slash)))?.isSymbolicLink()) return true;
  }
  return false;
}
