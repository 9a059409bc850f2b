import type { CommitId, CommitTable } from '../../graph/commit-table.js';
import type { Oid } from '../../hash/hash.js';
import type { Pacer } from '../../runtime/pacer.js';
import type { ByteString } from '../../text/bytes.js';
import type { FileVersion } from '../tree-diff.js';
import type { FileTrail } from './file-trail.js';

const FIRST_BATCH = 64;
const GROWTH = 4;
const LARGEST_BATCH = 1024;

/** A file in one commit. */
export interface Source {
  readonly commit: CommitId;
  readonly file: FileVersion;
}

/**
 * Fetches a file's versions for a blame in a partial clone. Trees tell which they are, but only their lines tell how far
 * back the blame goes, so each batch looks further ahead than the last.
 */
export class VersionsAhead {
  #batchSize = FIRST_BATCH;

  constructor(
    private readonly table: CommitTable,
    private readonly trailOf: (path: ByteString) => FileTrail,
    private readonly pacer: Pacer,
  ) {}

  /** `others` are those that the blame will come to later. */
  async fetch(needed: Source, others: Iterable<Source> = []): Promise<void> {
    const { table, pacer } = this;
    const { objects } = table;
    if (!objects.lacks(needed.file.oid)) return;
    const oids = new Set<Oid>();
    const seen = new Set<string>();
    const queue = [needed, ...others];
    for (const [index, { commit, file }] of queue.entries()) {
      if (objects.lacks(file.oid)) oids.add(file.oid);
      if (oids.size >= this.#batchSize || index >= GROWTH * this.#batchSize) break;
      const trail = this.trailOf(file.path);
      const change = await pacer.run(trail.lastChange(commit, file));
      if (seen.size === seen.add(`${change} ${file.path}`).size) continue;
      for (const parent of table.parents(change)) {
        const older = trail.versionIn(parent);
        if (older) queue.push({ commit: parent, file: older });
      }
    }
    this.#batchSize = Math.min(this.#batchSize * GROWTH, LARGEST_BATCH);
    await objects.prefetch(oids, pacer);
  }
}
