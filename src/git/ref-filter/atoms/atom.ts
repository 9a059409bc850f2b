import type { TrustedKeys } from '../../objects/signatures/trusted-keys.js';
import type { KnownObject } from '../../odb/object-reader.js';
import type { Ref } from '../../refs/ref-store.js';
import type { ResolvedRef } from '../../refs/refs.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { Origin } from '../../revisions/resolve-revision.js';
import type { ByteString } from '../../text/bytes.js';
import type { GitError } from '../../runtime/errors.js';
import type { Oid } from '../../hash/hash.js';
import type { Batches } from '../../lists/listing.js';
import { EVERY_NAME } from '../../text/name-range.js';
import type { Pacer } from '../../runtime/pacer.js';

/** What atoms may ask of the request that they are rendered for. */
export interface FormatContext {
  readonly view: RepositoryView;
  readonly pacer: Pacer;
  /** The longest text that one template or one sort key may give. */
  readonly maxBytes: number;
  /** The name under which the caller may read the repository in a folder, if there is one. */
  readonly servedNameOf?: (folder: string) => string | undefined;
  readonly trustedKeys?: () => Promise<TrustedKeys>;
  /** The refs that `is-base` chooses among, in name order. Without them, each ref is judged alone. */
  readonly candidates?: () => Batches<ResolvedRef>;
}

/** What an atom is read from. */
export interface Subject {
  readonly oid: Oid;
  readonly ref?: Ref | undefined;
  readonly origin?: Origin | undefined;
  /** Loaded for the atoms that need a header or content. */
  readonly object?: KnownObject;
}

/** Equal stamps mean that an atom's values, and so an order made from them, still hold. Undefined promises nothing. */
export type Stamp = string | undefined;

interface StampedReader {
  /** For values that depend on more than their ref, their object and the config. */
  readonly stamp?: (() => Stamp | Promise<Stamp>) | undefined;
}

export interface SingleReader extends StampedReader {
  readonly text: (subject: Subject) => ByteString;
  /** Set for an atom that sorts as a number, which is whole and not negative. */
  readonly number?: ((subject: Subject) => number) | undefined;
}

/** For values that take a walk, or that share work. */
export interface BatchReader extends StampedReader {
  readonly texts: (subjects: readonly Subject[]) => Promise<readonly (ByteString | GitError)[]>;
}

export type Reader = SingleReader | BatchReader;

/** An atom with its options parsed. */
export interface Atom {
  /** The ref, or else how much of the object. */
  readonly needs: 'ref' | 'oid' | 'header' | 'content';
  /** Its text may hold any byte. */
  readonly isBinary?: boolean;
  /** `*` before it changes nothing. */
  readonly ignoresStar?: boolean;
  /** Once a request. Fails for a revision in the options that names no commit. */
  open(context: FormatContext): Reader | Promise<Reader>;
}

/** Throws BAD_USER_INPUT for an option that the atom does not have. */
export type AtomParser = (option: ByteString | undefined, name: string, hasStar: boolean) => Atom;

export type AtomTable = Readonly<Record<string, AtomParser>>;

/** An atom that asks nothing of the request. */
export function plainAtom(needs: Atom['needs'], text: SingleReader['text'], number?: SingleReader['number']): Atom {
  const reader = { text, number };
  return { needs, open: () => reader };
}

export function subjectOf(ref: ResolvedRef): Subject {
  return { oid: ref.oid, ref };
}

export function nameOf({ ref }: Subject): ByteString {
  return ref?.name ?? '';
}

/** The stamp of values that any other ref may change. */
export function stampOfAllRefs({ view, pacer }: FormatContext): Promise<Stamp> {
  return view.refs.watchedVersion(EVERY_NAME, pacer);
}

/** The stamp of values that are never reused. */
export function noStamp(): Stamp {
  return undefined;
}
