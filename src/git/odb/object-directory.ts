import type { FilePath } from '../files/file-path.js';
import type { HashAlgorithm } from '../hash/hash.js';
import type { Resources } from '../runtime/resources.js';
import { LooseSource } from './loose/loose-source.js';
import type { ObjectFolder } from './object-folder.js';
import type { PackSet } from './packs/pack-set.js';
import { PackSource } from './packs/pack-source.js';

/** One object directory, the repository's own or an alternate, with its two sources. */
export class ObjectDirectory implements ObjectFolder {
  readonly packFolder: FilePath;
  readonly packed: PackSource;
  readonly loose: LooseSource;

  constructor(
    readonly path: FilePath,
    readonly isLocal: boolean,
    readonly hash: HashAlgorithm,
    readonly resources: Resources,
    /** Relative to the repository, also where `path` has a stand-in for a label. */
    readonly writtenPath: string = path.label,
  ) {
    this.packFolder = path.child('pack');
    this.packed = new PackSource(this);
    this.loose = new LooseSource(this, () => this.packed.watchForArrivals());
  }

  get packSet(): PackSet {
    return this.packed.current;
  }

  rescan(options?: { checkPacks: boolean }): PackSet {
    return this.packed.rescan(options);
  }

  release(): void {
    this.loose.release();
    this.packed.release();
  }
}
