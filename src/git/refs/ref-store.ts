import type { Identity } from '../objects/identity.js';
import type { ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';
import type { NameRange } from '../text/name-range.js';
import type { Pacer, Steps } from '../runtime/pacer.js';

export type RefFormat = 'files' | 'reftable';

/** A ref as it is stored, or with `oid` filled in for a symbolic one once it has been followed. */
export interface Ref {
  readonly name: ByteString;
  /** Undefined for a symbolic ref that has not been followed or that leads nowhere. */
  readonly oid: Oid | undefined;
  /** What `oid` peels to, where the store knows: `oid` itself if that is no tag. */
  readonly peeled: Oid | undefined;
  /** For a symbolic ref: as stored, the next name; once followed, the last. */
  readonly target: ByteString | undefined;
}

export interface ReflogEntry {
  /** Grows with each entry of a log, and stays as it is when more are added. */
  readonly sequence: number;
  readonly oldOid: Oid;
  readonly newOid: Oid;
  readonly committer: Identity;
  readonly message: ByteString;
}

/** Refs in order, a few to a few hundred at a time, which spares a long scan a generator step for each. */
export type RefRuns = Iterable<readonly Ref[]>;

/** One way of storing refs. Names are valid by the time they get here. Every call sees the files as they are now. */
export interface RefStore {
  read(name: ByteString): Ref | undefined;
  /** The refs in a range, lazily and in order: root refs too, if the range reaches them. */
  scan(range: NameRange, reverse: boolean): Iterable<Ref>;
  /** The same in runs, which may be empty. */
  scanRuns(range: NameRange, reverse: boolean): RefRuns;
  /** Newest first. */
  reflog(name: ByteString): Iterable<ReflogEntry>;
  /** True also for a log that has no entries left. */
  hasReflog(name: ByteString): boolean;
  /** The names that have a log, in no order. A log can outlive its ref. */
  reflogNames(): Iterable<ByteString>;
  /** Differs once any ref in the range has changed. Undefined just after a change, while times cannot tell. */
  version(range: NameRange): Steps<string | undefined>;
  /** The same, where a store can tell it sooner with the help of file system events. */
  watchedVersion?(range: NameRange, pacer: Pacer): Promise<string | undefined>;
  /** Long work that the next `read` would otherwise do at once, if there is any. */
  prepare?(): Steps<unknown> | undefined;
  release(): void;
}

export function* eachOf<T>(runs: Iterable<readonly T[]>): Generator<T> {
  for (const run of runs) for (const item of run) yield item;
}

export function directRef(name: ByteString, oid: Oid, peeled?: Oid): Ref {
  return { name, oid, peeled, target: undefined };
}

export function symbolicRef(name: ByteString, target: ByteString): Ref {
  return { name, oid: undefined, peeled: undefined, target };
}
