import { compareEntries, isSameEntry, MODE_TREE, skipSharedEntries, type TreeCursor } from '../objects/tree.js';
import type { ByteString } from '../text/bytes.js';

/**
 * Reports the entries of one folder that two trees do not have alike, without looking into subfolders. A name that is
 * a file on one side and a folder on the other is reported twice.
 * It stops with false after comparing `most` pairs, and the same cursors then go on.
 */
export function forEachChangedEntry(
  left: TreeCursor,
  right: TreeCursor,
  most: number,
  report: (name: ByteString, isFolder: boolean) => void,
): boolean {
  const reportAt = ({ tree, nameStart, nameEnd, mode }: TreeCursor): void =>
    report(tree.content.toString('latin1', nameStart, nameEnd), mode === MODE_TREE);
  for (let count = 0; count < most; count++) {
    skipSharedEntries(left, right);
    const [leftStart, rightStart] = [left.end, right.end];
    const [hasLeft, hasRight] = [left.advance(), right.advance()];
    if (!hasLeft && !hasRight) return true;
    const order = hasLeft && hasRight ? compareEntries(left, right) : hasLeft ? -1 : 1;
    if (order !== 0 || !isSameEntry(left, right)) reportAt(order <= 0 ? left : right);
    if (order < 0) right.end = rightStart;
    if (order > 0) left.end = leftStart;
  }
  return false;
}
