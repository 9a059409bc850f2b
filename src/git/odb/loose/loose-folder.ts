import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import { FolderCache, keysInRange } from '../../files/folder-cache.js';
import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import type { NameRange } from '../../text/name-range.js';
import type { Resources } from '../../runtime/resources.js';
import type { ObjectSource } from '../object-source.js';
import { LooseCopy } from './loose-copy.js';

const SHARD_NAME = /^[0-9a-f]{2}$/;

/** The loose objects of one object directory: `ab/cdef…`. */
export class LooseFolder {
  readonly resources: Resources;
  readonly #path: FilePath;
  readonly #shards: FolderCache;
  readonly #files: FolderCache;

  constructor(readonly source: ObjectSource) {
    this.resources = source.resources;
    this.#path = source.path;
    this.#shards = new FolderCache(this.resources, ({ name }) => (SHARD_NAME.test(name) ? [`${name}/`] : []));
    this.#files = new FolderCache(this.resources, ({ name }) => (isLooseFileName(name, source.hash) ? [name] : []));
  }

  pathOf(oid: Oid): FilePath {
    return this.#path.child(`${oid.slice(0, 2)}/${oid.slice(2)}`);
  }

  find(oid: Oid): LooseCopy | undefined {
    const path = this.pathOf(oid);
    const stats = statIfPresent(path);
    return stats?.isFile() ? new LooseCopy(oid, this, path, stats) : undefined;
  }

  /** The two-digit folders that exist. */
  shards(): string[] {
    return this.#shards.keys(this.#path).map((key) => key.slice(0, 2));
  }

  /** The names in a range, in order, listing only the folders that it reaches. */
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
