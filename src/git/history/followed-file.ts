import type { NewFile } from '../diff/previous-path.js';
import type { CommitId, CommitTable } from '../graph/commit-table.js';
import { MODE_TREE } from '../objects/tree.js';
import { findEntry } from '../revisions/tree-path.js';
import type { Steps } from '../runtime/pacer.js';
import type { ByteString } from '../text/bytes.js';
import { limitToEntry, limitToPathspecs, withoutMagic, type PathLimit } from './path-limit.js';

/** `git log --follow`: each line of history has its own path for the file, which a commit hands on to its parents. */
export class FollowedFile {
  readonly firstPath: ByteString;
  /** In the commit that was looked at last. A commit that nobody has handed a path keeps this one. */
  path: ByteString;
  readonly #handed = new Map<CommitId, ByteString>();
  readonly #limits = new Map<ByteString, PathLimit>();

  constructor(
    private readonly table: CommitTable,
    pathspec: ByteString,
    private readonly findSource: (file: NewFile) => Steps<ByteString | undefined>,
  ) {
    this.path = this.firstPath = withoutMagic(pathspec)?.path ?? '';
    this.#limits.set(this.path, limitToPathspecs(table, [pathspec]));
  }

  /** The file's path in the commit, if that is no merge and changed it. `count` of its parents are followed. */
  *visit(id: CommitId, count: number): Steps<ByteString | undefined> {
    const { table } = this;
    const path = (this.path = this.#handed.get(id) ?? this.path);
    this.#handed.delete(id);
    const limit = this.#limits.get(path) ?? limitToEntry(table, path);
    this.#limits.set(path, limit);
    if (count === 0) return (yield* limit(id, 0)) ? path : undefined;
    let hasChanged = false;
    for (let index = 0; index < count; index++) {
      const parent = table.parent(id, index);
      hasChanged = yield* limit(id, index);
      const added = hasChanged ? newFile(table, id, parent, path) : undefined;
      const earlier = (added && (yield* this.findSource(added))) ?? path;
      this.#handed.set(parent, earlier);
      if (count === 1) this.path = earlier;
    }
    return count === 1 && hasChanged ? path : undefined;
  }
}

export function newFile(table: CommitTable, id: CommitId, parent: CommitId, path: ByteString): NewFile | undefined {
  const [parentTree, tree] = [table.tree(parent), table.tree(id)];
  const own = findEntry(table.objects, tree, path);
  const isNew = own && own.mode !== MODE_TREE && !findEntry(table.objects, parentTree, path);
  return isNew ? { parentTree, tree, path } : undefined;
}
