import type { ObjectHeader } from '../../objects/object-type.js';
import { FileVanishedError, GitError, valueOrFailure } from '../../support/errors.js';
import type { Oid } from '../../support/hash.js';
import { inRange, prefixRange, type NameRange } from '../../support/name-range.js';
import { leadingWord } from '../../support/oid-table.js';
import type { Steps } from '../../support/pacer.js';
import { itemAt } from '../../support/search.js';
import type { LooseCopy } from '../loose/loose-copy.js';
import type { ObjectDatabase } from '../object-database.js';
import { objectSizesOf, outlineOf } from '../pack/pack-summary.js';
import type { Pack } from '../pack/pack.js';
import type { PackedCopy } from '../pack/packed-copy.js';
import { looseFoldersInScope, packsInScope, type StorageScope } from '../stored-oids.js';

export interface ObjectFilter extends StorageScope {
  readonly types?: readonly ObjectHeader['type'][] | undefined;
  /** In lower case. */
  readonly oidPrefix?: string | undefined;
  readonly minSize?: number | undefined;
}

/**
 * The stored objects that a filter keeps, over the packs of one moment. An object whose header cannot be read is
 * kept, so that a listing shows its error instead of leaving it out.
 */
export class ObjectSelection {
  readonly packs: readonly Pack[];
  readonly range: NameRange;
  readonly needsHeaders: boolean;
  readonly #allPacks: ReadonlySet<Pack>;
  readonly #firstChoices: readonly ((oid: Oid, word: number) => PackedCopy | undefined)[];

  constructor(
    private readonly odb: ObjectDatabase,
    private readonly filter: ObjectFilter,
  ) {
    this.packs = packsInScope(odb, filter);
    this.#allPacks = new Set(odb.packs);
    this.range = prefixRange(filter.oidPrefix ?? '');
    this.needsHeaders = filter.types !== undefined || (filter.minSize ?? 0) > 0;
    const inScope = new Set(this.packs);
    this.#firstChoices = odb.sources.flatMap(({ packSet }) => {
      const isIndexed = packSet.usableMidx !== undefined && packSet.packs.every((pack) => inScope.has(pack));
      const findInPacks = (oid: Oid, word: number): PackedCopy | undefined => {
        for (const pack of packSet.packsThatMayHold(word, { uncoveredOnly: isIndexed })) {
          const copy = inScope.has(pack) ? pack.find(oid, word) : undefined;
          if (copy) return copy;
        }
        return undefined;
      };
      return [...(isIndexed ? [(oid: Oid, word: number) => packSet.findInMidx(oid, word, rethrow)] : []), findInPacks];
    });
  }

  /** Of an object's packed copies, the one that stands for it. Unlike the one that a read uses, it does not vary. */
  packedCopyOf(oid: Oid): PackedCopy | undefined {
    const word = leadingWord(oid);
    for (const find of this.#firstChoices) {
      const copy = find(oid, word);
      if (copy) return copy;
    }
    return undefined;
  }

  standsForObject({ oid, pack, offset }: PackedCopy): boolean {
    const chosen = inRange(this.range, oid) ? this.packedCopyOf(oid) : undefined;
    return chosen?.pack === pack && chosen.offset === offset;
  }

  /** The loose copy of an object that no pack in scope has. */
  looseCopyOf(oid: Oid): LooseCopy | undefined {
    if (this.packedCopyOf(oid)) return undefined;
    for (const folder of looseFoldersInScope(this.odb, this.filter)) {
      const copy = folder.find(oid);
      if (copy) return copy;
    }
    return undefined;
  }

  /** Call after reading the loose objects: any that Git has packed meanwhile were seen in neither place. */
  checkNoPackIsNew(): void {
    this.odb.refresh();
    const added = this.odb.packs.find((pack) => !this.#allPacks.has(pack));
    if (added) throw new FileVanishedError(added.source.packFolder.label);
  }

  /** Reads no more of the object than the filter asks about. */
  keepsObject(oid: Oid): boolean {
    if (!this.needsHeaders) return true;
    const result = valueOrFailure(() =>
      this.odb.withCopy(oid, (copy) => {
        if (copy.kind !== 'packed') return this.keeps(copy.header());
        const type = copy.type();
        return this.keeps({ type, size: Infinity }) && (!this.filter.minSize || this.keeps(copy.header()));
      }),
    );
    return result instanceof GitError || result === true;
  }

  /** The same for the rows of a pack's index, from one pass over the pack, which is cached. */
  *rowTest(pack: Pack): Steps<(position: number) => boolean> {
    if (!this.needsHeaders) return () => true;
    const outline = yield* outlineOf(pack);
    const sizes = this.filter.minSize ? yield* objectSizesOf(pack) : undefined;
    return (position) => {
      const type = outline.typeAt(position);
      return type === undefined || this.keeps({ type, size: sizes ? itemAt(sizes, position) : 0 });
    };
  }

  keeps({ type, size }: Pick<ObjectHeader, 'type' | 'size'>): boolean {
    const { types, minSize = 0 } = this.filter;
    return (types?.includes(type) ?? true) && size >= minSize;
  }
}

function rethrow(error: GitError): never {
  throw error;
}
