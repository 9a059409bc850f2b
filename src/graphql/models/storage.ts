import type { MidxLayer } from '../../git/odb/midx/midx-layer.js';
import type { MidxEntry, MultiPackIndex } from '../../git/odb/midx/multi-pack-index.js';
import type { ObjectCopy } from '../../git/odb/object-source.js';
import type { ObjectDirectory } from '../../git/odb/object-directory.js';
import type { Pack } from '../../git/odb/pack/pack.js';
import { FileVanishedError, GitError, valueOrFailure } from '../../git/runtime/errors.js';
import type { RepositoryScope } from '../repository-scope.js';
import type { ObjectFolder } from '../../git/odb/object-folder.js';

export interface ObjectSourceModel {
  readonly scope: RepositoryScope;
  readonly source: ObjectDirectory;
}

/** The directory that a pack or a loose file is in, unless that has just stopped being an alternate. */
export function directoryOf(scope: RepositoryScope, folder: ObjectFolder): ObjectDirectory {
  const directory = scope.repository.odb.directories.find((candidate) => candidate === folder);
  if (!directory) throw new FileVanishedError(folder.path.label);
  return directory;
}

export interface ObjectCopyModel {
  readonly scope: RepositoryScope;
  /** Replaced by the object's new copy if Git removes this one during the request. */
  copy: ObjectCopy;
}

export class PackModel {
  readonly __typename = 'Pack';

  constructor(
    readonly scope: RepositoryScope,
    readonly pack: Pack,
  ) {
    pack.remember();
  }

  /** Undefined for a pack that Git has just removed. */
  static of(scope: RepositoryScope, pack: Pack | undefined): PackModel | undefined {
    const model = pack && valueOrFailure(() => new PackModel(scope, pack));
    if (model instanceof FileVanishedError) return undefined;
    if (model instanceof GitError) throw model;
    return model;
  }
}

/** The index as it is stored, even if lookups bypass it. One that cannot be opened at all can still be verified. */
export class MultiPackIndexModel {
  readonly __typename = 'MultiPackIndex';

  private constructor(
    readonly scope: RepositoryScope,
    readonly source: ObjectDirectory,
    private readonly opened: MultiPackIndex | GitError,
  ) {}

  static of(scope: RepositoryScope, source: ObjectDirectory): MultiPackIndexModel | undefined {
    const { midx, damage } = source.packSet.storedMidx;
    const opened = midx ?? damage;
    return opened && new MultiPackIndexModel(scope, source, opened);
  }

  get midx(): MultiPackIndex {
    if (this.opened instanceof GitError) throw this.opened;
    return this.opened;
  }

  packById(packId: number | undefined): PackModel | undefined {
    return packId === undefined ? undefined : PackModel.of(this.scope, this.source.packSet.packOf(this.midx, packId));
  }

  /** If Git rewrites the index under `read`, that runs again on the new one. */
  readCurrent<T>(read: (index: MultiPackIndexModel) => T | Promise<T>): Promise<T | undefined> {
    let attempts = 0;
    return this.scope.repository.odb.overCurrentPacks(() => {
      const index = attempts++ === 0 ? this : MultiPackIndexModel.of(this.scope, this.source);
      return index && read(index);
    });
  }
}

export type MultiPackIndexLayerModel = MidxLayer;

export interface MultiPackIndexEntryModel extends MidxEntry {
  readonly index: MultiPackIndexModel;
}
