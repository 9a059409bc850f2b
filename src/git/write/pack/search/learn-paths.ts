import { Commit } from '../../../objects/commit.js';
import { MODE_TREE, Tree } from '../../../objects/tree.js';
import { extendPathId, hashName } from '../../../odb/bitmap/name-hash.js';
import type { Steps } from '../../../runtime/pacer.js';
import type { Job } from '../../job.js';
import { findStored } from '../../stored-objects.js';
import { ignoreDamage, type PackPlan } from '../pack-plan.js';

const ROOT_PATH = 1;

/**
 * Objects that were not found by a walk have no path yet, but the commits and trees that go into the pack know some.
 * Paths only guide the search, so it reads no more than `mostReads` objects, and a hash will do to tell them apart.
 */
export function* learnPaths({ view }: Job, plan: PackPlan, mostReads: number): Steps<void> {
  const { oids, nameHashes, pathIds, count } = plan.list;
  const isReached = new Uint8Array(count);
  const pending: number[] = [];
  let readsLeft = mostReads;

  const reach = (row: number, isTree: boolean, nameHash: number, pathId: number): void => {
    isReached[row] = 1;
    if (nameHashes.at(row) === 0) nameHashes.set(row, nameHash);
    pathIds.set(row, pathId);
    if (isTree) pending.push(row);
  };

  const read = (row: number): void => {
    const oid = oids.oidAt(row);
    const type = plan.typeOf(row) === 'commit' ? 'commit' : 'tree';
    const content = findStored(view.odb, oid, type);
    if (!content) return;
    if (type === 'commit') {
      const root = oids.find(new Commit(oid, content, view.hash).tree);
      if (root >= 0 && !isReached[root]) reach(root, true, 0, ROOT_PATH);
      return;
    }
    for (const cursor = new Tree(oid, content, view.hash).cursor(); cursor.advance();) {
      const { nameStart, nameEnd } = cursor;
      const child = oids.findAt(content, nameEnd + 1);
      if (child < 0 || isReached[child]) continue;
      const pathId = extendPathId(content, nameStart, nameEnd, pathIds.at(row));
      reach(child, cursor.mode === MODE_TREE, hashName(content, nameStart, nameEnd, nameHashes.at(row)), pathId);
    }
  };

  // A tree that no listed commit leads to is taken for a root.
  for (const type of ['commit', 'tree']) {
    for (let first = 0; first < count && readsLeft > 0; first++) {
      if (first % 1024 === 0) yield;
      if (plan.typeOf(first) !== type || isReached[first]) continue;
      isReached[first] = 1;
      for (let row: number | undefined = first; row !== undefined && readsLeft-- > 0; row = pending.pop()) {
        try {
          read(row);
        } catch (error) {
          ignoreDamage(error);
        }
        yield;
      }
    }
  }
}
