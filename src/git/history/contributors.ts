import type { Oid } from '../hash/hash.js';
import { indexedListing } from '../lists/indexed-listing.js';
import { positionShape, SCAN_EVERYTHING, type Listing } from '../lists/listing.js';
import { itemAt } from '../lists/search.js';
import { sortIndexes } from '../lists/sort-indexes.js';
import { readMailmap } from '../mailmap/read-mailmap.js';
import { remembered } from '../diff/remembered.js';
import type { Pacer } from '../runtime/pacer.js';
import { compareBytes, encodeUtf8, type ByteString } from '../text/bytes.js';
import { decodeText } from '../text/encodings/charset.js';
import type { RepositoryView } from '../view/repository-view.js';
import { listHistory } from './list-history.js';

const AUTHOR_BYTES = 300;

/** Both texts are in UTF-8. */
export interface Contributor {
  readonly name: ByteString;
  readonly email: ByteString;
  commitCount: number;
}

/** `git shortlog -sne`. */
export async function listContributors(
  view: RepositoryView,
  head: Oid,
  path: ByteString | undefined,
  pacer: Pacer,
): Promise<Listing<Contributor, readonly [number, ByteString]>> {
  const count = (): Promise<Contributor[]> => countRecorded(view, head, path, pacer);
  const recorded = await remembered(
    view.objects,
    `authors of ${head} ${path ?? ''}`,
    count,
    ({ length }) => length * AUTHOR_BYTES,
  );
  const mailmap = await readMailmap(view, pacer);
  const byLabel = new Map<ByteString, Contributor>();
  for (const { commitCount, ...person } of recorded) {
    add(byLabel, mailmap.apply({ time: undefined, timezone: undefined, ...person }), commitCount);
    if (pacer.isDue()) await pacer.pause();
  }
  const [labels, all] = [[...byLabel.keys()], [...byLabel.values()]];
  const compare = (a: number, b: number): number =>
    itemAt(all, b).commitCount - itemAt(all, a).commitCount || compareBytes(itemAt(labels, a), itemAt(labels, b));
  const order = await pacer.run(sortIndexes(all.length, compare));
  return indexedListing(
    {
      order: `contributors to ${path ?? ''}`,
      length: all.length,
      itemAt: (index) => itemAt(all, itemAt(order, index)),
      positionOf: (one) => [-one.commitCount, labelOf(one)] as const,
      isPosition: positionShape('number', 'string'),
    },
    pacer,
  );
}

/** Before the mailmap, which may change. */
async function countRecorded(
  view: RepositoryView,
  head: Oid,
  path: ByteString | undefined,
  pacer: Pacer,
): Promise<Contributor[]> {
  const byLabel = new Map<ByteString, Contributor>();
  for await (const batch of listHistory(view, { head, exclude: [] }, { path }, pacer).scan(SCAN_EVERYTHING)) {
    for (const { oid } of batch) {
      const { author, encoding } = view.objects.commit(oid);
      const inUtf8 = (text: ByteString): ByteString =>
        encoding === undefined ? text : encodeUtf8(decodeText(text, encoding));
      if (author) add(byLabel, { name: inUtf8(author.name), email: inUtf8(author.email) }, 1);
      if (pacer.isDue()) await pacer.pause();
    }
  }
  return [...byLabel.values()];
}

function add(
  byLabel: Map<ByteString, Contributor>,
  person: Omit<Contributor, 'commitCount'>,
  commitCount: number,
): void {
  const known = byLabel.get(labelOf(person));
  if (known) known.commitCount += commitCount;
  // Copies, since a slice would keep its whole commit alive.
  else
    byLabel.set(labelOf(person), {
      name: structuredClone(person.name),
      email: structuredClone(person.email),
      commitCount,
    });
}

function labelOf({ name, email }: Omit<Contributor, 'commitCount'>): ByteString {
  return `${name} <${email}>`;
}
