import type { Oid } from '../hash/hash.js';
import type { ObjectHeader, ObjectType, RawObject } from '../objects/object-type.js';
import type { GitError } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import type { NameRange } from '../text/name-range.js';

/** Told when a search passes over something that may be the object: a file that cannot be read, or a corrupt copy. */
export type OnDoubt = (error?: GitError) => void;

/** Reads a delta's base from some other copy, when the one in its own pack is corrupt. */
export type BaseRecovery = (oid: Oid) => RawObject | undefined;

/** Somewhere that objects are kept. The database asks its sources in order, and knows no more of them than this. */
export interface ObjectSource {
  /** The copy that is quickest to find. `word` is the oid's `leadingWord`, which many indexes share. */
  locate(oid: Oid, word: number, onDoubt: OnDoubt): ObjectCopy | undefined;
  /** Where there can be several: all of them, the corrupt ones too, with no shortcut that damage could mislead. */
  copies?(oid: Oid, word: number, onDoubt: OnDoubt): ObjectCopy[];
  /** In order; a name may repeat. Throws FileVanishedError if Git moves objects so that one could be missed. */
  list(range: NameRange, reverse: boolean): Iterable<Oid>;
  /** In any order, which is quicker. */
  withPrefix(prefix: string): Iterable<Oid>;
}

export interface WritableSource extends ObjectSource {
  /** True if it has a sound copy, which then counts as new to whatever prunes old objects. */
  freshen(oid: Oid): boolean | Promise<boolean>;
  write(type: ObjectType, content: Buffer): Oid | Promise<Oid>;
}

/** An object in one source. Its methods throw FileVanishedError if Git has since moved the object. */
export interface ObjectCopy {
  readonly oid: Oid;
  /** The file to blame for damage, relative to the repository. */
  readonly file: string;
  /** Copies in one container are quickest to read by ascending offset. */
  readonly container: object;
  readonly offset: number;
  /** Whether the content has to be hashed before it is believed. Ask after reading it, which may reveal damage. */
  readonly needsHashCheck: boolean;
  /** Whether even the header may be another object's. */
  readonly isSuspect: boolean;
  /** Set if the source can lose the object with no trace that a refresh would see: ask it again in each request. */
  readonly recheckIn?: ObjectSource;
  /** These two may be cheaper than `header`. */
  type(): ObjectHeader['type'];
  size?(): number;
  header(): ObjectHeader;
  /** Content that is read in passing may be overwritten by the next read of any object. */
  read(recoverBase?: BaseRecovery, isPassing?: boolean): RawObject;
  /** For a huge tree, steps that make the next `read` quick. */
  preload?(): Steps<void> | undefined;
  /** The content in chunks, which may be empty, or undefined if it is better read at once. */
  stream(): AsyncGenerator<Buffer, void> | undefined;
  diskSize(): number;
  /** In seconds since 1970. */
  modifiedAt(): number | undefined;
  deltaBaseOid?(): Oid | undefined;
  /** Has `locate` pass over this copy from now on. */
  markCorrupt?(): void;
}

/** For a search that treats a file which cannot be read as a miss. */
export function ignoreDoubt(): void {
  return undefined;
}
