import type { MidxLayer } from '../../git/odb/midx/midx-layer.js';
import type { MidxEntry, MultiPackIndex } from '../../git/odb/midx/multi-pack-index.js';
import type { ObjectCopy } from '../../git/odb/object-copy.js';
import type { ObjectSource } from '../../git/odb/object-source.js';
import type { Pack } from '../../git/odb/pack/pack.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface ObjectSourceModel {
  readonly scope: RepositoryScope;
  readonly source: ObjectSource;
}

export interface ObjectCopyModel {
  readonly scope: RepositoryScope;
  readonly copy: ObjectCopy;
}

export class PackModel {
  readonly __typename = 'Pack';

  constructor(
    readonly scope: RepositoryScope,
    readonly pack: Pack,
  ) {}
}

export class MultiPackIndexModel {
  readonly __typename = 'MultiPackIndex';

  constructor(
    readonly scope: RepositoryScope,
    readonly midx: MultiPackIndex,
  ) {}

  /** The index as it is stored, even if lookups bypass it. One that cannot be opened at all is an error. */
  static of(scope: RepositoryScope, source: ObjectSource): MultiPackIndexModel | undefined {
    const { midx, damage } = source.packSet.storedMidx;
    if (!midx && damage) throw damage;
    return midx && new MultiPackIndexModel(scope, midx);
  }

  packById(packId: number | undefined): PackModel | undefined {
    const pack = packId === undefined ? undefined : this.midx.packById(packId);
    return pack && new PackModel(this.scope, pack);
  }
}

export type MultiPackIndexLayerModel = MidxLayer;

export interface MultiPackIndexEntryModel extends MidxEntry {
  readonly index: MultiPackIndexModel;
}
