import { commonLength, compareBytes, toBuffer, type ByteString } from '../text/bytes.js';
import { corruptObject } from '../runtime/errors.js';
import type { HashAlgorithm, Oid } from '../hash/hash.js';

export const MODE_TREE = 0o040000;
export const MODE_FILE = 0o100644;
export const MODE_EXECUTABLE = 0o100755;
export const MODE_SYMLINK = 0o120000;
export const MODE_SUBMODULE = 0o160000;
const KIND_MASK = 0o170000;
const LARGEST_SCANNED_TREE = 1024;

export interface TreeEntry {
  readonly name: ByteString;
  /** One of the five canonical modes. */
  readonly mode: number;
  /** The digits as stored. */
  readonly rawMode: string;
  readonly oid: Oid;
}

export function entryType(mode: number): 'blob' | 'tree' | 'commit' {
  return mode === MODE_TREE ? 'tree' : mode === MODE_SUBMODULE ? 'commit' : 'blob';
}

export function isRegularFile(mode: number): boolean {
  return mode === MODE_FILE || mode === MODE_EXECUTABLE;
}

/** Old versions of Git stored more permission bits than the one that counts. */
export function canonicalMode(mode: number): number {
  const kind = mode & KIND_MASK;
  if (kind === (MODE_FILE & KIND_MASK)) return mode & 0o100 ? MODE_EXECUTABLE : MODE_FILE;
  return kind === MODE_TREE || kind === MODE_SYMLINK ? kind : MODE_SUBMODULE;
}

/** A tree stays in its stored form, and entries are decoded only when they are asked for. */
export class Tree {
  readonly type = 'tree';

  constructor(
    readonly oid: Oid,
    readonly content: Buffer,
    readonly hash: HashAlgorithm,
  ) {}

  cursor(): TreeCursor {
    return new TreeCursor(this);
  }

  /** In stored order. */
  *entries(): Generator<TreeEntry> {
    for (const cursor = this.cursor(); cursor.advance();) yield cursor.entry();
  }

  find(name: ByteString): TreeEntry | undefined {
    const { content, hash } = this;
    const cursor = this.cursor();
    // No entry before the first place where the name stands can have it.
    const place = content.length > LARGEST_SCANNED_TREE ? content.indexOf(` ${name}\0`, 0, 'latin1') : -1;
    if (place > 0) cursor.end = lastEntryStart(content, 0, place, hash.byteLength);
    while (cursor.advance()) if (cursor.hasName(name)) return cursor.entry();
    return undefined;
  }
}

/** Steps through a tree's entries without allocating. Each is `mode SP name NUL oid`. */
export class TreeCursor {
  start = 0;
  nameStart = 0;
  nameEnd = 0;
  end = 0;
  mode = 0;

  constructor(readonly tree: Tree) {}

  /** Moves to the entry that starts at `end`; false after the last one. */
  advance(): boolean {
    const { content, hash, oid } = this.tree;
    if (this.end >= content.length) return false;
    let position = (this.start = this.end);
    let mode = 0;
    for (let byte = content[position] ?? 0; byte >= 0x30 && byte <= 0x37; byte = content[++position] ?? 0) {
      mode = (mode << 3) | (byte - 0x30);
    }
    if (position === this.start || content[position] !== 0x20) {
      throw corruptObject(oid, `the tree entry at byte ${this.start} has a malformed mode`);
    }
    this.nameStart = ++position;
    while (position < content.length && content[position] !== 0) position++;
    this.nameEnd = position;
    this.end = position + 1 + hash.byteLength;
    if (this.end > content.length || position === this.nameStart) {
      throw corruptObject(oid, `the tree entry at byte ${this.start} is cut short or has no name`);
    }
    this.mode = canonicalMode(mode);
    return true;
  }

  hasName(name: ByteString): boolean {
    if (name.length !== this.nameEnd - this.nameStart) return false;
    const { content } = this.tree;
    for (let index = 0; index < name.length; index++) {
      if (content[this.nameStart + index] !== name.charCodeAt(index)) return false;
    }
    return true;
  }

  entry(): TreeEntry {
    const { content } = this.tree;
    return {
      name: content.toString('latin1', this.nameStart, this.nameEnd),
      mode: this.mode,
      rawMode: content.toString('latin1', this.start, this.nameStart - 1),
      oid: content.toString('hex', this.nameEnd + 1, this.end),
    };
  }
}

/**
 * Takes two cursors that are between entries, and moves both past the entries that follow in the same bytes, so that
 * `advance` gives the first that may differ. Versions of a folder share most entries, and this reads few of their bytes.
 */
export function skipSharedEntries(a: TreeCursor, b: TreeCursor): void {
  const { content, hash } = a.tree;
  const limit = a.end + commonLength(content, a.end, b.tree.content, b.end);
  const isAllShared = limit === content.length && limit - a.end === b.tree.content.length - b.end;
  const end = isAllShared ? limit : lastEntryStart(content, a.end, limit, hash.byteLength);
  b.end += end - a.end;
  a.end = end;
}

/**
 * The last place up to `limit` where an entry starts, given an earlier one. Searching backwards, a NUL may be a byte of
 * an oid, but only if the NUL that ends a name lies within an oid's length before it.
 */
function lastEntryStart(content: Buffer, known: number, limit: number, oidLength: number): number {
  let start = known;
  for (let position = limit - oidLength - 1, nul = -1; position >= known; position--) {
    if (content[position] === 0) nul = position;
    else if (nul - position === oidLength) {
      start = nul + 1 + oidLength;
      break;
    }
  }
  for (let position = start; position + oidLength < limit;) {
    if (content[position] !== 0) position++;
    else start = position += 1 + oidLength;
  }
  return start;
}

/** Modes are compared in their canonical form: `100664` to `100644` is no change. */
export function isSameEntry(a: TreeCursor, b: TreeCursor): boolean {
  const length = a.end - a.nameStart;
  if (a.mode !== b.mode || length !== b.end - b.nameStart) return false;
  const left = a.tree.content;
  const right = b.tree.content;
  for (let back = 1; back <= length; back++) if (left[a.end - back] !== right[b.end - back]) return false;
  return true;
}

/** A folder sorts as if a slash ended its name, so it never pairs with a file of that name. */
export function compareEntries(a: TreeCursor, b: TreeCursor): number {
  for (let index = 0; ; index++) {
    const left = sortByte(a, index);
    const right = sortByte(b, index);
    if (left !== right || left === 0) return left - right;
  }
}

/** Moves `base` onto the entry with the name and kind of `wanted`'s. Without one, it stops before the next. */
export function seekEntry(base: TreeCursor, wanted: TreeCursor): boolean {
  while (base.advance()) {
    const order = compareEntries(base, wanted);
    if (order === 0) return true;
    if (order < 0) continue;
    base.end = base.start;
    break;
  }
  return false;
}

function sortByte({ tree, nameStart, nameEnd, mode }: TreeCursor, index: number): number {
  const position = nameStart + index;
  if (position < nameEnd) return tree.content[position] ?? 0;
  return position === nameEnd && mode === MODE_TREE ? 0x2f : 0;
}

/** A tree's content, from entries whose oids are in binary. Modes are written in their canonical form. */
export class TreeContent {
  readonly #entries: { key: ByteString; stored: ByteString }[] = [];

  get count(): number {
    return this.#entries.length;
  }

  /** Returns how many there are then. */
  add(name: ByteString, mode: number, rawOid: ByteString): number {
    // A folder sorts as if a slash ended its name.
    const key = mode === MODE_TREE ? `${name}/` : name;
    return this.#entries.push({ key, stored: `${mode.toString(8)} ${name}\0${rawOid}` });
  }

  toBuffer(): Buffer {
    this.#entries.sort((a, b) => compareBytes(a.key, b.key));
    return toBuffer(this.#entries.map(({ stored }) => stored).join(''));
  }
}
