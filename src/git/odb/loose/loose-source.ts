import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import { FolderCache, keysInRange } from '../../files/folder-cache.js';
import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import { prefixRange, type NameRange } from '../../text/name-range.js';
import { asGitError } from '../../runtime/errors.js';
import type { ObjectFolder } from '../object-folder.js';
import type { ObjectSource, OnDoubt } from '../object-source.js';
import { LooseCopy } from './loose-copy.js';

const SHARD_NAME = /^[0-9a-f]{2}$/;

/** The loose objects of one object directory: `ab/cdef…`. */
export class LooseSource implements ObjectSource {
  readonly #path: FilePath;
  readonly #shards: FolderCache;
  readonly #files: FolderCache;

  /** `watchPacks` gives a check that throws FileVanishedError once objects may have moved to a new pack. */
  constructor(
    private readonly folder: ObjectFolder,
    private readonly watchPacks: () => () => void,
  ) {
    const { path, resources, hash } = folder;
    this.#path = path;
    this.#shards = new FolderCache(resources, ({ name }) => (SHARD_NAME.test(name) ? [`${name}/`] : []));
    this.#files = new FolderCache(resources, ({ name }) => (isLooseFileName(name, hash) ? [name] : []));
  }

  locate(oid: Oid, _word: number, onDoubt: OnDoubt): LooseCopy | undefined {
    try {
      return this.find(oid);
    } catch (error) {
      onDoubt(asGitError(error));
      return undefined;
    }
  }

  *list(range: NameRange, reverse: boolean): Generator<Oid> {
    const checkPacks = this.watchPacks();
    let shard = '';
    for (const oid of this.oids(range, reverse)) {
      if (!shard || !oid.startsWith(shard)) checkPacks();
      shard = oid.slice(0, 2);
      yield oid;
    }
    checkPacks();
  }

  withPrefix(prefix: string): Iterable<Oid> {
    return this.oids(prefixRange(prefix), false);
  }

  pathOf(oid: Oid): FilePath {
    return this.#path.child(`${oid.slice(0, 2)}/${oid.slice(2)}`);
  }

  find(oid: Oid): LooseCopy | undefined {
    const path = this.pathOf(oid);
    const stats = statIfPresent(path);
    return stats?.isFile() ? new LooseCopy(oid, this.folder, this, path, stats) : undefined;
  }

  /** The two-digit folders that exist. */
  shards(): string[] {
    return this.#shards.keys(this.#path).map((key) => key.slice(0, 2));
  }

  /** The files in a range, in order, whatever Git packs meanwhile. It lists only the folders that it reaches. */
  *oids(range: NameRange, reverse: boolean): Generator<Oid> {
    const firstShard = range.from.slice(0, 2);
    const shards = this.shards().filter((shard) => shard >= firstShard && shard < range.to);
    for (const shard of reverse ? shards.reverse() : shards) {
      for (const rest of keysInRange(this.#files.keys(this.#path.child(shard)), shard, range, reverse))
        yield shard + rest;
    }
  }

  release(): void {
    this.#shards.clear();
    this.#files.clear();
  }
}

export function isLooseFileName(name: string, hash: HashAlgorithm): boolean {
  return name.length === hash.hexLength - 2 && /^[0-9a-f]+$/.test(name);
}
