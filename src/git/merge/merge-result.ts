import type { Oid } from '../hash/hash.js';
import type { ByteString } from '../text/bytes.js';
import type { MarkedText } from './lines/marked-text.js';
import type { Three } from './sides.js';

/** The word in Git's `CONFLICT (…)`. The last two are our own, for where Git's answer cannot be known. */
export type ConflictKind =
  | 'content'
  | 'add/add'
  | 'submodule'
  | 'modify/delete'
  | 'rename/delete'
  | 'rename/rename'
  | 'rename involved in collision'
  | 'distinct types'
  | 'file/directory'
  | 'file location'
  | 'implicit dir rename'
  | 'directory rename split'
  | 'ambiguous rename'
  | 'ambiguous ancestor';

export interface Conflict {
  readonly path: ByteString;
  readonly kind: ConflictKind;
  /** Stages 1 to 3 of Git's index. */
  readonly oids: Three<Oid | undefined>;
  /** Only where lines are in conflict. */
  readonly marked: MarkedText | undefined;
}

export interface MergeResult {
  /** In the workspace. Undefined if there are conflicts. */
  readonly tree: Oid | undefined;
  /** In path order, one for a path. */
  readonly conflicts: readonly Conflict[];
}
