import type { Config } from '../config/config.js';
import type { ObjectDatabase } from '../odb/object-database.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { RefFormat, RefStore } from '../refs/ref-store.js';
import type { Refs } from '../refs/refs.js';
import type { FilePath } from '../files/file-path.js';
import type { HashAlgorithm } from '../hash/hash.js';
import type { Layout } from '../files/layout.js';
import type { Resources } from '../runtime/resources.js';

/** What the layers below `Repository` need of one. */
export interface RepositoryView {
  readonly layout: Layout;
  readonly hash: HashAlgorithm;
  readonly refFormat: RefFormat;
  /** A new object whenever a config file has changed. */
  readonly config: Config;
  readonly isBare: boolean;
  /** What text that is not UTF-8 is said to be, by the repository or else by the settings. */
  readonly fallbackEncoding: string | undefined;
  readonly refs: Refs;
  readonly odb: ObjectDatabase;
  readonly objects: ObjectReader;
  readonly resources: Resources;
  /** Goes up with each refresh, so that state read from mutable files need be checked only once a request. */
  readonly refreshCount: number;
  /** The refs in one Git folder of this repository, such as another worktree's. Hidden ones are included. */
  openRefStore(folder: FilePath): RefStore;
}

/** The same repository, with its objects read another way. */
export function withObjects(base: RepositoryView, objects: ObjectReader): RepositoryView {
  const { layout, hash, refFormat, config, isBare, fallbackEncoding, refs, resources, refreshCount } = base;
  const openRefStore = base.openRefStore.bind(base);
  const { odb } = objects;
  return {
    layout,
    hash,
    refFormat,
    config,
    isBare,
    fallbackEncoding,
    refs,
    odb,
    objects,
    resources,
    refreshCount,
    openRefStore,
  };
}
