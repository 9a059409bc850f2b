import type { ObjectHeader } from '../../objects/object-type.js';
import { FileVanishedError, GitError, valueOrFailure } from '../../runtime/errors.js';
import type { Oid } from '../../hash/hash.js';
import { inRange, prefixRange, type NameRange } from '../../text/name-range.js';
import { leadingWord } from '../../tables/fanout-table.js';
import type { Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import type { LooseCopy } from '../loose/loose-copy.js';
import type { ObjectDatabase } from '../object-database.js';
import type { PackSet } from '../packs/pack-set.js';
import { objectSizesOf, outlineOf } from '../pack/pack-summary.js';
import type { Pack } from '../pack/pack.js';
import { copyAt, findCopy, type PackedCopy } from '../pack/packed-copy.js';
import { looseSourcesInScope, packsInScope, type StorageScope } from '../stored-oids.js';

export interface ObjectFilter extends StorageScope {
  readonly types?: readonly ObjectHeader['type'][] | undefined;
  /** In lower case. */
  readonly oidPrefix?: string | undefined;
  readonly minSize?: number | undefined;
}

type FindCopy = (oid: Oid, word: number) => PackedCopy | undefined;

/**
 * The stored objects that a filter keeps, over the packs of one moment. An object whose header cannot be read is
 * kept, so that a listing shows its error instead of leaving it out.
 */
export class ObjectSelection {
  readonly packs: readonly Pack[];
  readonly range: NameRange;
  readonly #packSets: readonly PackSet[];
  readonly #firstChoices: readonly FindCopy[];

  constructor(
    private readonly odb: ObjectDatabase,
    private readonly filter: ObjectFilter,
  ) {
    this.#packSets = odb.packSets;
    this.range = rangeOf(filter);
    this.packs = packsInScope(odb, filter);
    this.#firstChoices = this.#packSets
      .slice(0, filter.localOnly ? 1 : undefined)
      .flatMap((packSet) => firstChoicesIn(packSet, filter));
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

  /** The same by row, for one in the range. The only pack has no rival, unless it holds an object twice. */
  rowStandsForObject(pack: Pack, row: number): boolean {
    const { oids } = pack.index;
    if (this.packs.length > 1) return this.standsForObject(copyAt(pack, row));
    return row === 0 || oids.wordAt(row - 1) !== oids.wordAt(row) || oids.oidAt(row - 1) !== oids.oidAt(row);
  }

  /** The loose copy of an object that no pack in scope has. */
  looseCopyOf(oid: Oid): LooseCopy | undefined {
    if (this.packedCopyOf(oid)) return undefined;
    for (const folder of looseSourcesInScope(this.odb, this.filter)) {
      const copy = folder.find(oid);
      if (copy) return copy;
    }
    return undefined;
  }

  /** Call after reading the loose objects: any that Git has packed meanwhile were seen in neither place. */
  checkNoPackIsNew(): void {
    this.odb.refresh();
    if (this.odb.hasPackSets(this.#packSets)) return;
    const known = new Set(this.#packSets.flatMap(({ packs }) => packs));
    const added = this.odb.packs.find((pack) => !known.has(pack));
    if (added) throw new FileVanishedError(added.folder.packFolder.label);
  }

  /** `keepsObject` for the rows of a pack's index, from one pass over the pack, which is cached. */
  *rowTest(pack: Pack): Steps<(position: number) => boolean> {
    if (!needsHeaders(this.filter)) return () => true;
    const outline = yield* outlineOf(pack);
    const sizes = this.filter.minSize ? yield* objectSizesOf(pack) : undefined;
    return (position) => {
      const type = outline.typeAt(position);
      return type === undefined || keeps(this.filter, { type, size: sizes ? itemAt(sizes, position) : 0 });
    };
  }
}

/** Reads no more of the object than the filter asks about. */
export function keepsObject(odb: ObjectDatabase, filter: ObjectFilter, oid: Oid): boolean {
  if (!needsHeaders(filter)) return true;
  const result = valueOrFailure(() =>
    odb.withCopy(oid, (copy) => {
      return keeps(filter, { type: copy.type(), size: Infinity }) && (!filter.minSize || keeps(filter, copy.header()));
    }),
  );
  return result instanceof GitError || result === true;
}

export function rangeOf({ oidPrefix = '' }: ObjectFilter): NameRange {
  return prefixRange(oidPrefix);
}

function needsHeaders({ types, minSize = 0 }: ObjectFilter): boolean {
  return types !== undefined || minSize > 0;
}

function keeps({ types, minSize = 0 }: ObjectFilter, { type, size }: Pick<ObjectHeader, 'type' | 'size'>): boolean {
  return (types?.includes(type) ?? true) && size >= minSize;
}

/** The multi-pack-index, if every pack is in scope, then the packs by name. */
function firstChoicesIn(packSet: PackSet, { promisorOnly }: ObjectFilter): FindCopy[] {
  const { readablePacks, packs, usableMidx } = packSet;
  const some = promisorOnly ? readablePacks.filter((pack) => pack.has('promisor')) : readablePacks;
  const inScope = some.length === packs.length ? undefined : new Set(some);
  const isIndexed = usableMidx !== undefined && !inScope;
  const findInPacks: FindCopy = (oid, word) => {
    for (const pack of packSet.packsThatMayHold(word, { uncoveredOnly: isIndexed })) {
      const copy = inScope?.has(pack) === false ? undefined : findCopy(pack, oid, word);
      if (copy) return copy;
    }
    return undefined;
  };
  return isIndexed ? [(oid, word) => packSet.findInMidx(oid, word, rethrow), findInPacks] : [findInPacks];
}

function rethrow(error: GitError): never {
  throw error;
}
