import {
  compareEntries,
  isSameEntry,
  MODE_TREE,
  skipSharedEntries,
  type Tree,
  type TreeCursor,
} from '../objects/tree.js';
import type { ByteString } from '../text/bytes.js';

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
  for (;;) {
    skipSharedEntries(left, right);
    const [leftStart, rightStart] = [left.end, right.end];
    const [hasLeft, hasRight] = [left.advance(), right.advance()];
    if (!hasLeft && !hasRight) return;
    const order = hasLeft && hasRight ? compareEntries(left, right) : hasLeft ? -1 : 1;
    if (order !== 0 || !isSameEntry(left, right)) reportAt(order <= 0 ? left : right);
    if (order < 0) right.end = rightStart;
    if (order > 0) left.end = leftStart;
  }
}
