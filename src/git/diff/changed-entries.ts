import { MODE_TREE, type Tree, type TreeCursor } from '../objects/tree.js';
import type { ByteString } from '../support/bytes.js';
import { compareEntries } from './tree-diff.js';

/** Comparing this much natively takes about as long as the call. */
const BLOCK_SIZE = 1024;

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
  const afterName = 1 + left.tree.hash.byteLength;
  let start = left.end;
  // The shortest entry has its NUL after "0 x".
  for (let position = start + 3; position + afterName <= commonEnd;) {
    if (a[position] !== 0) position++;
    else position = (start = position + afterName) + 3;
  }
  left.end = start;
  right.end = start + shift;
  return true;
}

function firstDifference(a: Buffer, b: Buffer, start: number, limit: number, shift: number): number {
  let position = start;
  // In a folder that has changed much, the next difference is near.
  const near = Math.min(limit, start + 64);
  while (position < near && a[position] === b[position + shift]) position++;
  if (position < near) return position;
  for (let size = BLOCK_SIZE; size >= 128; size /= 8) {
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
