import type { ObjectHeader, RawObject } from '../objects/object-type.js';
import type { Oid } from '../hash/hash.js';
import type { BuiltInCopy } from './built-in-copy.js';
import type { LooseCopy } from './loose/loose-copy.js';
import type { PackedCopy } from './pack/packed-copy.js';

/** Reads a delta's base from some other copy, when the one in its own pack is corrupt. */
export type BaseRecovery = (oid: Oid) => RawObject | undefined;

/** One place where an object is stored. Its methods throw FileVanishedError if Git has since moved the object. */
export interface ReadableCopy {
  readonly oid: Oid;
  /** The file to blame for damage, relative to the repository. */
  readonly file: string;
  /** Whether the content has to be hashed before it is believed. */
  readonly needsHashCheck: boolean;
  header(): ObjectHeader;
  read(recoverBase?: BaseRecovery): RawObject;
  /** The content in chunks, which may be empty, or undefined if it is better read at once. */
  stream(): AsyncGenerator<Buffer, void> | undefined;
  diskSize(): number;
  /** In seconds since 1970. */
  modifiedAt(): number | undefined;
}

export type ObjectCopy = PackedCopy | LooseCopy | BuiltInCopy;
