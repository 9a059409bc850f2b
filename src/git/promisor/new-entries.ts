import { MODE_SUBMODULE, seekEntry, skipSharedEntries, type Tree, type TreeCursor } from '../objects/tree.js';

/**
 * Stops at each file and folder of a tree, but passes over most that `known` has too. In a pack a tree usually follows
 * another version of itself, so this leaves a few entries of hundreds.
 */
export function* newEntries(tree: Tree, known: Tree | undefined): Generator<TreeCursor> {
  const [cursor, old] = [tree.cursor(), known?.cursor()];
  for (;;) {
    if (old) skipSharedEntries(cursor, old);
    if (!cursor.advance()) return;
    if (cursor.mode !== MODE_SUBMODULE) yield cursor;
    if (old) seekEntry(old, cursor);
  }
}
