import type { ListedFile } from '../content/list-files.js';
import type { Oid } from '../hash/hash.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { valueOrFailure, GitError } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import type { BlobSearch } from './blob-search.js';
import { SigningBatch } from './sign-blobs.js';

/** A search that has met so many new files is likely to go on, and then reads ahead in batches that grow. */
const FILES_BEFORE_FIRST_BATCH = 32;
const LARGEST_BATCH = 512;

/** Fetches and signs the new files that a search is about to come to, one batch beyond the one that it is in. */
export class ReadAhead {
  #newFiles = 0;
  #files: Iterator<ListedFile | undefined> | undefined;
  #next: SigningBatch | undefined;

  constructor(
    private readonly objects: ObjectReader,
    private readonly blobs: BlobSearch,
    /** The files that are to be searched, from this one on. An undefined item is a chance to pause. */
    private readonly filesFrom: (first: ListedFile) => Iterator<ListedFile | undefined>,
    private readonly pacer: Pacer,
  ) {}

  /** For a file that no search has looked at. */
  async reach(file: ListedFile): Promise<void> {
    const { oid } = file.entry;
    if (++this.#newFiles < FILES_BEFORE_FIRST_BATCH && !this.objects.lacks(oid)) return;
    if (!this.#next?.wanted.has(oid)) {
      this.stop();
      this.#files = this.filesFrom(file);
      this.#next = await this.#start();
    }
    const current = this.#next;
    try {
      this.#next = await this.#start(current);
      this.blobs.takeSigned(await current.finish(this.pacer));
    } finally {
      current.cancel();
    }
  }

  stop(): void {
    this.#next?.cancel();
  }

  async #start(earlier?: SigningBatch): Promise<SigningBatch> {
    const { objects, pacer } = this;
    const size = objects.odb.canFetch ? LARGEST_BATCH : Math.min(this.#newFiles, LARGEST_BATCH);
    const oids = new Set<Oid>();
    for (let looks = 0; oids.size < size && looks < 8 * size; looks++) {
      // The search itself will meet a tree that cannot be read, in its turn.
      const step = valueOrFailure(() => this.#files?.next());
      if (!step || step instanceof GitError || step.done) break;
      const oid = step.value?.entry.oid;
      if (oid !== undefined && !earlier?.wanted.has(oid) && this.blobs.isNew(oid)) oids.add(oid);
      if (pacer.isDue()) await pacer.pause();
    }
    this.#newFiles += oids.size;
    await objects.prefetch(oids, pacer);
    return new SigningBatch(objects, oids);
  }
}
