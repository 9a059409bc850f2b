import type { FilePath } from '../../files/file-path.js';
import type { Oid } from '../../hash/hash.js';
import type { Actor } from '../../objects/actor.js';
import { FilesRefStore } from '../../refs/files/files-ref-store.js';
import type { Ref, RefStore } from '../../refs/ref-store.js';
import { badInput, GitError, quoted } from '../../runtime/errors.js';
import { decodeUtf8, type ByteString } from '../../text/bytes.js';
import { prefixRange } from '../../text/name-range.js';
import type { RepositoryView } from '../../view/repository-view.js';

/** A compare-and-swap of one ref as it is stored: a symbolic ref is not followed. Undefined stands for no ref. */
export interface RefEdit {
  readonly name: ByteString;
  readonly before: Ref | undefined;
  /** With `peeled` set. If it equals `before`, the ref is only held still. */
  readonly after: Ref | undefined;
  /** What its reflog is to say, if it has one or is to get one. */
  readonly logged?: readonly [before: Oid, after: Oid] | undefined;
}

export interface RefEdits {
  /** Each name once. */
  readonly edits: readonly RefEdit[];
  readonly actor: Actor;
  /** For the reflogs: one line. */
  readonly message: ByteString;
}

/** A ref format's side of a transaction, with every lock held and every value compared. */
export interface PreparedRefs {
  /** Returns the folders that have changed. */
  publish(): readonly FilePath[] | Promise<readonly FilePath[]>;
  /** After `publish` has failed: the edits that it had made by then. */
  published(): readonly RefEdit[];
}

/** Another writer came first. Whoever catches this may read the refs again and start anew. */
export class RefMovedError extends GitError {
  constructor(name: ByteString) {
    super('STALE_DATA', `Another writer changed ${quotedName(name)} at the same time. Try again.`);
  }
}

export function quotedName(name: ByteString): string {
  return quoted(decodeUtf8(name));
}

export function isSameValue(one: Ref | undefined, other: Ref | undefined): boolean {
  return one?.oid === other?.oid && one?.target === other?.target;
}

export function changesRef({ before, after }: RefEdit): boolean {
  return !isSameValue(before, after);
}

export function deletesRef({ before, after }: RefEdit): boolean {
  return before !== undefined && after === undefined;
}

/** Call it with the ref's lock held. */
export function requireUnmoved(view: RepositoryView, store: RefStore, { name, before, after }: RefEdit): void {
  if (!isSameValue(store.read(name), before)) throw new RefMovedError(name);
  if (after && !before) requireFreeName(view, store, name);
}

/** No ref may be the folder of another, in either format. */
export function requireFreeName({ refs }: RepositoryView, store: RefStore, name: ByteString): void {
  const [below] =
    store instanceof FilesRefStore ? [store.firstBelow(name)] : store.scan(prefixRange(`${name}/`), false);
  const other = below?.name ?? foldersOf(name).find((folder) => store.read(folder));
  if (other === undefined) return;
  const shown = refs.hidden.has(other) ? 'another ref' : quotedName(other);
  throw badInput(`Cannot create ${quotedName(name)}: ${shown} exists, and no ref can be the folder of another.`);
}

/** Those below `refs`, outermost first. */
export function foldersOf(name: ByteString): ByteString[] {
  return [...name.matchAll(/\//g)].slice(1).map(({ index }) => name.slice(0, index));
}

/** By `core.logAllRefUpdates`. A log that exists is kept up whatever that says. */
export function isLogged({ config, isBare }: RepositoryView, store: RefStore, name: ByteString): boolean {
  const key = 'core.logallrefupdates';
  if (config.string(key)?.toLowerCase() === 'always') return true;
  return (
    ((config.boolean(key) ?? !isBare) && /^(?:HEAD$|refs\/(?:heads|remotes|notes)\/)/.test(name)) ||
    store.hasReflog(name)
  );
}
