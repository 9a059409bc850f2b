import { resolve } from 'node:path';
import { FilePath } from '../files/file-path.js';
import { realPathIfPresent } from '../files/files.js';
import { findLayout, withoutDotGit } from '../files/find-layout.js';
import type { Layout } from '../files/layout.js';
import { parseOid, type Oid } from '../hash/hash.js';
import type { Listing, Position } from '../lists/listing.js';
import type { ObjectHeader } from '../objects/object-type.js';
import type { Repository } from '../repository/repository.js';
import { badInput, GitError, quoted } from '../runtime/errors.js';
import { Pacer } from '../runtime/pacer.js';
import type { Job } from '../write/job.js';
import { listWithPromised, withPromised } from '../odb/promised.js';

/** The longest text that one patch, file, template or sort key may give. */
export const LONGEST_TEXT = 64 * 1024 * 1024;

const SCAN = { reverse: false, batchSize: 128 };

/** What the subjects of the library share: the repository, and the checks of a caller's input. */
export class Handle {
  constructor(readonly repository: Repository) {}

  /** Starts a call that takes names. An oid always has the same content, so a read by oid needs none of this. */
  begin(signal?: AbortSignal): Job {
    const { repository } = this;
    signal?.throwIfAborted();
    if (repository.refresh()) return { view: repository, pacer: new Pacer(signal) };
    throw new GitError('UNREADABLE', `${quoted(repository.name)} has been removed or replaced. Open it again.`);
  }

  /** A call that changes nothing, and so can wait for what a partial clone lacks and start again. */
  async read<T>(signal: AbortSignal | undefined, work: (job: Job) => Promise<T>): Promise<T> {
    const job = this.begin(signal);
    return withPromised(job.pacer, () => work(job));
  }

  /** For an oid from a caller. One that nothing has promised stays absent. */
  async fetch(oids: readonly Oid[], pacer: Pacer): Promise<void> {
    const [failure] = (await this.repository.objects.prefetch(oids, pacer)).values();
    if (failure) throw failure;
  }

  /** A whole listing, item by item. Nothing is read until the first is asked for. */
  async *each<Item, P extends Position, Shown>(
    signal: AbortSignal | undefined,
    open: (job: Job) => Listing<Item, P> | Promise<Listing<Item, P>>,
    show: (item: Item) => Shown,
  ): AsyncGenerator<Shown, void> {
    const job = this.begin(signal);
    const listing = await withPromised(job.pacer, () => open(job));
    for await (const batch of (job.view.odb.canFetch ? listWithPromised(listing, job.pacer) : listing).scan(SCAN)) {
      for (const item of batch) {
        signal?.throwIfAborted();
        yield show(item);
      }
    }
  }

  /** A caller without types may well pass on the `undefined` of `resolve`. */
  oid(text: unknown): Oid {
    const { hash } = this.repository;
    const oid = parseOid(hash, String(text));
    if (oid) return oid;
    throw badInput(`${quoted(String(text))} is not an oid of ${hash.hexLength} hex digits.`);
  }

  /** The core would take the wrong type for damage, as its oids come from other objects. */
  oidOf(wanted: ObjectHeader['type'], text: string): Oid {
    const oid = this.oid(text);
    const type = this.repository.objects.findHeader(oid)?.type ?? wanted;
    if (type === wanted) return oid;
    throw wrongType(oid, type, wanted);
  }
}

export function layoutAt(path: string): Layout {
  const folder = path.includes('\0') ? undefined : realPathIfPresent(new FilePath(resolve(path), quoted(path)));
  const layout = folder && findLayout(withoutDotGit(folder));
  if (layout) return layout;
  throw badInput(`${quoted(path)} is no Git repository.`);
}

export function wrongType(oid: Oid, type: string, wanted: string): GitError {
  return badInput(`Object ${oid} is a ${type}, not a ${wanted}.`);
}

export function wholeNumber<T extends number | undefined>(value: T, name: string): T {
  if (value === undefined || (Number.isSafeInteger(value) && value >= 0)) return value;
  throw badInput(`\`${name}\` must be a whole number, 0 or more.`);
}

export function oneOf<T extends string | undefined>(value: T, choices: readonly string[], name: string): T {
  if (value === undefined || choices.includes(value)) return value;
  throw badInput(`\`${name}\` must be one of ${choices.join(', ')}.`);
}
