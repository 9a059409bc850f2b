import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forEachChangedEntry } from '../../../src/git/diff/changed-entries.js';
import { Tree } from '../../../src/git/objects/tree.js';
import { SHA1 } from '../../../src/git/hash/hash.js';

/** Oids with NULs, and names that look like the start of an entry, which is what could mislead a search. */
const oids = fc.tuple(fc.nat(19), fc.nat(40), fc.constantFrom(0, 0x20, 0x31)).map(([one, other, filling]) => {
  return Array.from({ length: 20 }, (_, index) => (index === one || index === other ? 0 : filling));
});
const names = fc.array(fc.constantFrom('a', 'b', '.', ' 100644 ', 'x'.repeat(300)), { minLength: 1, maxLength: 4 });
const entries = fc.record({
  name: names.map((parts) => parts.join('')),
  isFolder: fc.boolean(),
  before: oids,
  after: oids,
});
const fates = fc.oneof({ weight: 12, arbitrary: fc.constant('kept') }, fc.constantFrom('added', 'removed', 'changed'));
const keyOf = ({ name, isFolder }) => (isFolder ? `${name}/` : name);

function treeOf(list, side) {
  const bytesOf = ([entry, fate]) => [
    Buffer.from(`${entry.isFolder ? '40000' : '100644'} ${entry.name}\0`),
    Buffer.from(fate === 'changed' ? entry[side] : entry.before),
  ];
  const present = list.filter(([, fate]) => fate !== (side === 'before' ? 'added' : 'removed'));
  return new Tree('', Buffer.concat(present.flatMap(bytesOf)), SHA1);
}

test('exactly the entries that were added, removed or changed are reported', () => {
  const lists = fc.uniqueArray(fc.tuple(entries, fates), {
    selector: ([entry]) => keyOf(entry),
    maxLength: 60,
    size: 'max',
  });
  const property = fc.property(lists, (list) => {
    list.sort(([a], [b]) => (keyOf(a) < keyOf(b) ? -1 : 1));
    const reported = [];
    const cursors = ['before', 'after'].map((side) => treeOf(list, side).cursor());
    const report = (name, isFolder) => reported.push(keyOf({ name, isFolder }));
    while (!forEachChangedEntry(...cursors, 3, report));
    const differs = ([{ before, after }, fate]) => (fate === 'changed' ? `${before}` !== `${after}` : fate !== 'kept');
    expect(reported).toEqual(list.filter(differs).map(([entry]) => keyOf(entry)));
  });
  fc.assert(property, { numRuns: 300 });
});
