import type fuzzysort from 'fuzzysort';
import { walkFiles } from '../content/list-files.js';
import type { Oid } from '../hash/hash.js';
import { indexedListing } from '../lists/indexed-listing.js';
import { positionShape, type Listing } from '../lists/listing.js';
import { itemAt } from '../lists/search.js';
import { sortIndexes } from '../lists/sort-indexes.js';
import { MODE_SUBMODULE, type TreeEntry } from '../objects/tree.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { limitExceeded } from '../runtime/errors.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { compareBytes, decodeUtf8, type ByteString } from '../text/bytes.js';

const LONGEST_QUERY = 256;
/** A few small trees can name billions of files. */
const MOST_RANKED_BYTES = 64 * 1024 * 1024;
const FILE_BYTES = 300;
/** The ranks of one kind of match lie within one of these. */
const [WHOLE_NAME, NAME_WITHOUT_EXTENSION, IN_NAME, IN_PATH] = [0, 1, 2, 3];

export interface RankedFile {
  readonly path: ByteString;
  readonly entry: TreeEntry;
  /** The lower the better. */
  readonly rank: number;
}

/** The files and links whose path has these characters in order, ignoring case: best match first, then shortest path. */
export async function findFiles(
  objects: ObjectReader,
  tree: Oid,
  query: string,
  pacer: Pacer,
): Promise<Listing<RankedFile, readonly [number, number, ByteString]>> {
  if (query.length > LONGEST_QUERY) throw limitExceeded(`\`query\` has more than ${LONGEST_QUERY} characters.`);
  const wanted = query.toLowerCase();
  const key = `files of ${tree} like ${wanted}`;
  const files =
    (objects.searched.get(key) as RankedFile[] | undefined) ??
    (await pacer.run(rankFiles(objects, tree, wanted, key, (await import('fuzzysort')).default)));
  return indexedListing(
    {
      order: `files like ${wanted}`,
      length: files.length,
      itemAt: (index) => itemAt(files, index),
      positionOf: ({ rank, path }) => [rank, path.length, path] as const,
      isPosition: positionShape('number', 'number', 'string'),
    },
    pacer,
  );
}

function* rankFiles(
  objects: ObjectReader,
  tree: Oid,
  wanted: string,
  key: string,
  fuzzy: typeof fuzzysort,
): Steps<RankedFile[]> {
  const characters = Array.from(wanted);
  const isIn = (text: string): boolean => {
    let from = 0;
    return characters.every(
      (character) => (from = text.indexOf(character, from) + character.length) >= character.length,
    );
  };
  // Prepared texts stay out of the library's own cache, which has no limit.
  const distance = (text: string): number => 1 - (fuzzy.single(wanted, fuzzy.prepare(text))?.score ?? 0);
  const rankOf = (path: string): number => {
    const name = path.slice(path.lastIndexOf('/') + 1);
    const folded = name.toLowerCase();
    if (wanted === '' || folded === wanted || `/${path.toLowerCase()}`.endsWith(`/${wanted}`)) return WHOLE_NAME;
    if (folded.startsWith(`${wanted}.`)) return NAME_WITHOUT_EXTENSION + distance(name);
    return isIn(folded) ? IN_NAME + distance(name) : IN_PATH + distance(path);
  };

  const found: RankedFile[] = [];
  let bytes = key.length;
  try {
    for (const file of walkFiles(objects, { tree, path: '', recursive: true }, { reverse: false })) {
      const shown = file && file.entry.mode !== MODE_SUBMODULE ? decodeUtf8(file.path) : undefined;
      if (file && shown !== undefined && isIn(shown.toLowerCase())) {
        if ((bytes += FILE_BYTES + file.path.length) > MOST_RANKED_BYTES)
          throw limitExceeded(`More than ${found.length} files match. Give a longer \`query\`.`);
        found.push({ rank: rankOf(shown), path: file.path, entry: file.entry });
      }
      yield;
    }
  } finally {
    fuzzy.cleanup();
  }
  const order = yield* sortIndexes(found.length, (a, b) => compareRanked(itemAt(found, a), itemAt(found, b)));
  const files = Array.from(order, (index) => itemAt(found, index));
  objects.searched.set(key, files, bytes);
  return files;
}

function compareRanked(a: RankedFile, b: RankedFile): number {
  return a.rank - b.rank || a.path.length - b.path.length || compareBytes(a.path, b.path);
}
