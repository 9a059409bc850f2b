import { checkTreeDepth, type FileVersion } from '../diff/tree-diff.js';
import type { Oid } from '../hash/hash.js';
import { isSameEntry, MODE_TREE, type TreeCursor } from '../objects/tree.js';
import { corruptObject, quoted } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import { CHEAP_STEP } from '../runtime/steps.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import type { MarkedText } from './lines/marked-text.js';
import type { MergeJob } from './merge-job.js';
import type { ConflictKind } from './merge-result.js';
import { ALL_THREE, isSameVersion, mapThree, OTHER_SIDE, SIDES, type Side, type Stage, type Three } from './sides.js';

const BYTES_A_PATH = 600;

/** One path in the three trees. It may be a file in some of them and a folder in others. */
export class MergePath {
  readonly path: ByteString;
  readonly depth: number;
  /** Files, links and submodules. Each keeps the path that it came from, when a rename brings it here. */
  readonly files: Three<FileVersion | undefined> = { base: undefined, ours: undefined, theirs: undefined };
  readonly trees: Three<Oid | undefined> = { base: undefined, ours: undefined, theirs: undefined };
  /** Set once the folder is opened. Names that all three trees have alike may be left out. */
  children: Map<ByteString, MergePath> | undefined;
  /** The first conflict that was found here. */
  conflict: ConflictKind | undefined;
  marked: MarkedText | undefined;

  constructor(
    readonly parent: MergePath | undefined,
    readonly name: ByteString,
  ) {
    this.path = parent?.parent ? `${parent.path}/${name}` : name;
    this.depth = parent ? parent.depth + 1 : 0;
  }

  /** The side whose folder can be taken whole, because the other side has left this path alone. */
  get soleChanger(): Side | undefined {
    const { files, trees } = this;
    return SIDES.find((side) => {
      const other = OTHER_SIDE[side];
      if (trees[other] !== trees.base || !isSameVersion(files[other], files.base)) return false;
      return trees.base !== undefined || files.base !== undefined || files[side] === undefined;
    });
  }

  get isFolder(): boolean {
    return (this.trees.base ?? this.trees.ours ?? this.trees.theirs) !== undefined;
  }

  isFolderRemovedBy(side: Side): boolean {
    return this.trees.base !== undefined && this.trees[side] === undefined;
  }
}

/** The part of the three trees that a merge has had to look at. */
export class MergePaths {
  readonly root = new MergePath(undefined, '');
  /** The opened ones, each after its parent. */
  readonly folders: MergePath[] = [];

  constructor(
    private readonly job: MergeJob,
    trees: Three<Oid>,
  ) {
    Object.assign(this.root.trees, trees);
  }

  /** Reads a folder's three trees side by side, once. */
  *open(folder: MergePath): Steps<Map<ByteString, MergePath>> {
    if (folder.children) return folder.children;
    checkTreeDepth(folder.depth);
    const children = (folder.children = new Map<ByteString, MergePath>());
    this.folders.push(folder);
    for (const oid of ALL_THREE.map((which) => folder.trees[which]))
      if (oid !== undefined) yield* this.job.view.objects.preload(oid);
    const cursors = mapThree(folder.trees, (oid) => {
      const cursor = oid === undefined ? undefined : this.job.view.objects.tree(oid).cursor();
      return cursor?.advance() ? cursor : undefined;
    });
    for (let steps = 1; ; steps++) {
      const { base, ours, theirs } = cursors;
      const isAlike = base && ours && theirs && isSameEntry(base, ours) && isSameEntry(base, theirs);
      const next = isAlike ? ALL_THREE : withFirstName(cursors);
      if (next.length === 0) return children;
      for (const which of next) {
        const cursor = cursors[which] as TreeCursor;
        if (!isAlike) this.#record(folder, which, cursor);
        if (!cursor.advance()) cursors[which] = undefined;
      }
      if (steps % CHEAP_STEP === 0) yield;
    }
  }

  /** Any path, whether or not a tree has it. The folders on the way are opened. */
  *reach(path: ByteString): Steps<MergePath> {
    let current = this.root;
    for (const name of path.split('/')) {
      current = (yield* this.open(current)).get(name) ?? this.#addUnchanged(current, name);
      yield;
    }
    return current;
  }

  #add(folder: MergePath, name: ByteString): MergePath {
    const child = new MergePath(folder, name);
    this.job.claim(BYTES_A_PATH + child.path.length);
    folder.children?.set(name, child);
    return child;
  }

  #addUnchanged(folder: MergePath, name: ByteString): MergePath {
    const child = this.#add(folder, name);
    const { base, ours, theirs } = folder.trees;
    const cursor = base && ours && theirs ? this.job.view.objects.tree(base).cursor() : undefined;
    while (cursor?.advance()) {
      if (cursor.hasName(name)) for (const which of ALL_THREE) this.#record(folder, which, cursor);
    }
    return child;
  }

  #record(folder: MergePath, which: Stage, cursor: TreeCursor): void {
    const { name, mode, oid } = cursor.entry();
    const child = folder.children?.get(name) ?? this.#add(folder, name);
    if (child.files[which] || child.trees[which] || name.includes('/')) throw malformedName(cursor.tree.oid, name);
    if (mode === MODE_TREE) child.trees[which] = oid;
    else child.files[which] = { path: child.path, mode, oid };
  }
}

export function malformedName(tree: Oid, name: ByteString): Error {
  return corruptObject(tree, `the tree has the name ${quoted(decodeUtf8(name))} twice, or with a slash in it`);
}

/**
 * The trees whose next name sorts first. A folder gets no slash here, so `a` comes before `a.c` if any tree is at `a`.
 * Git meets paths in that order, which settles which of two equal files was renamed.
 */
function withFirstName(cursors: Three<TreeCursor | undefined>): Stage[] {
  let first: TreeCursor | undefined;
  let found: Stage[] = [];
  for (const which of ALL_THREE) {
    const cursor = cursors[which];
    if (!cursor) continue;
    const order = first ? compareNames(cursor, first) : -1;
    if (order < 0) [first, found] = [cursor, [which]];
    else if (order === 0) found.push(which);
  }
  return found;
}

function compareNames(a: TreeCursor, b: TreeCursor): number {
  return a.tree.content.compare(b.tree.content, b.nameStart, b.nameEnd, a.nameStart, a.nameEnd);
}

export function folderOf(path: ByteString): ByteString {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}
