import { coAuthorsOf } from '../objects/credits.js';
import type { RepositoryView } from '../view/repository-view.js';
import { lowerAscii, type ByteString } from '../text/bytes.js';
import { SCAN_EVERYTHING, type Listing } from '../lists/listing.js';
import type { Pacer } from '../runtime/pacer.js';
import type { HistoryPosition } from './history-position.js';
import type { HistoryItem } from './list-history.js';

/** How many people wrote or co-wrote the commits of a history. Each is known by an address, or else by a name. */
export async function countAuthors(
  { objects, config }: RepositoryView,
  history: Listing<HistoryItem, HistoryPosition>,
  pacer: Pacer,
): Promise<number> {
  const authors = new Set<ByteString>();
  for await (const batch of history.scan(SCAN_EVERYTHING)) {
    for (const { oid } of batch) {
      const commit = objects.commit(oid);
      for (const person of [commit.author, ...coAuthorsOf(commit, config)]) {
        if (person) authors.add(lowerAscii(person.email || person.name));
      }
      if (pacer.isDue()) await pacer.pause();
    }
  }
  return authors.size;
}
