import { FilePath } from '../../files/file-path.js';
import { ObjectDirectory } from '../object-directory.js';
import type { ObjectFolder } from '../object-folder.js';
import { SourceList } from '../source-list.js';
import { Alternates } from './alternates.js';

export interface AlternateOptions {
  readonly warn: (message: string) => void;
  /** Call each `alternate-1` and so on in errors and file names, since its path may name a private repository. */
  readonly isAnonymous: boolean;
}

/** A repository's alternates as two sources, since Git looks in all packs before it looks at any loose file. */
export class BorrowedDirectories {
  readonly packed = new SourceList([]);
  readonly loose = new SourceList([]);
  /** In search order, as of the last `update`. */
  directories: readonly ObjectDirectory[] = [];
  /** What the alternates that have gone add to the count of removals. */
  removals = 0;
  readonly #alternates: Alternates;

  constructor(
    private readonly own: ObjectFolder,
    private readonly options: AlternateOptions,
  ) {
    this.#alternates = new Alternates(own.path, options.warn);
  }

  /** Follows the files that name them. */
  update(): void {
    const [known, paths] = [this.directories, this.#alternates.list()];
    if (known.length === 0 && paths.length === 0) return;
    this.directories = paths.map(({ absolute, label: writtenPath }, index) => {
      const label = this.options.isAnonymous ? `alternate-${index + 1}` : writtenPath;
      return (
        known.find(({ path }) => path.absolute === absolute && path.label === label) ??
        new ObjectDirectory(new FilePath(absolute, label), false, this.own.hash, this.own.resources, writtenPath)
      );
    });
    this.packed.sources = this.directories.map(({ packed }) => packed);
    this.loose.sources = this.directories.map(({ loose }) => loose);
    for (const directory of known) {
      if (this.directories.includes(directory)) continue;
      directory.release();
      this.removals += directory.packed.removals + 1;
    }
  }
}
