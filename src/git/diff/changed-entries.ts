import { MODE_TREE, type Tree, type TreeCursor } from '../objects/tree.js';
import type { ByteString } from '../text/bytes.js';
import { compareEntries } from './tree-diff.js';

/** Bytes are compared natively in blocks of this size, then of an eighth of it, and so on. */
const BLOCK_SIZE = 4096;

/**
 * Reports the entries of one folder that two trees do not have alike, without looking into subfolders. A name that is
 * a file on one side and a folder on the other is reported twice.
 */
export function forEachChangedEntry(
  before: Tree,
  after: Tree,
  report: (name: ByteString, isFolder: boolean) => void,
): void {
  const [left, right] = [before.cursor(), after.cursor()];
  const reportAt = ({ tree, nameStart, nameEnd, mode }: TreeCursor): void =>
    report(tree.content.toString('latin1', nameStart, nameEnd), mode === MODE_TREE);
  while (skipCommonEntries(left, right)) {
    const [leftStart, rightStart] = [left.end, right.end];
    const [hasLeft, hasRight] = [left.advance(), right.advance()];
    const order = hasLeft && hasRight ? compareEntries(left, right) : hasLeft ? -1 : 1;
    if (order !== 0 || !isSameVersion(left, right)) reportAt(order <= 0 ? left : right);
    if (order < 0) right.end = rightStart;
    if (order > 0) left.end = leftStart;
  }
}

/** Moves both cursors past the entries that are the same byte for byte. False if nothing else is left. */
function skipCommonEntries(left: TreeCursor, right: TreeCursor): boolean {
  const [a, b] = [left.tree.content, right.tree.content];
  const shift = right.end - left.end;
  const limit = Math.min(a.length, b.length - shift);
  const commonEnd = firstDifference(a, b, left.end, limit, shift);
  if (commonEnd === a.length && commonEnd + shift === b.length) return false;
  left.end = lastEntryStart(a, left.end, commonEnd, left.tree.hash.byteLength);
  right.end = left.end + shift;
  return true;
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

function firstDifference(a: Buffer, b: Buffer, start: number, limit: number, shift: number): number {
  let position = start;
  // In a folder that has changed much, the next difference is near.
  const near = Math.min(limit, start + 64);
  while (position < near && a[position] === b[position + shift]) position++;
  if (position < near) return position;
  for (let size = BLOCK_SIZE; size >= 64; size /= 8) {
    for (; position < limit; position += size) {
      const end = Math.min(position + size, limit);
      if (a.compare(b, position + shift, end + shift, position, end) !== 0) break;
    }
  }
  while (position < limit && a[position] === b[position + shift]) position++;
  return Math.min(position, limit);
}

/** Modes are compared in their canonical form. */
function isSameVersion(a: TreeCursor, b: TreeCursor): boolean {
  for (let back = a.tree.hash.byteLength; back > 0; back--) {
    if (a.tree.content[a.end - back] !== b.tree.content[b.end - back]) return false;
  }
  return a.mode === b.mode;
}
