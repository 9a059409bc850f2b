import { Commit } from '../objects/commit.js';
import { Tag } from '../objects/tag.js';
import type { ObjectCopy } from '../odb/object-source.js';
import { readBatch } from '../odb/read-batch.js';
import { valueOrFailure, type GitError } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { FormatContext, Subject } from './atoms/atom.js';

/**
 * Takes a value from each object as it is read, in storage order, and keeps no object: a sort of many refs would
 * otherwise spend its time filling the cache with what it never needs again. Only commits and tags are parsed.
 */
export async function readInPassing<T>(
  { view, pacer }: FormatContext,
  oids: readonly Oid[],
  valueOf: (subject: Subject) => T,
): Promise<(T | GitError)[]> {
  const { odb, hash, objects } = view;
  const { grafts } = objects.overrides;
  const use = (copy: ObjectCopy): T | GitError => {
    const { oid } = copy;
    const type = copy.type();
    if (type !== 'commit' && type !== 'tag') return valueOf({ oid });
    const { content, size } = odb.readCopy(copy);
    // A malformed object is a result, not a failure of its copy: every copy would be the same.
    return valueOrFailure(() => {
      const parsed = type === 'commit' ? new Commit(oid, content, hash, grafts.get(oid)) : new Tag(oid, content, hash);
      return valueOf({ oid, object: { type, typeName: type, size, parsed } });
    });
  };
  const values = await readBatch(odb, oids, use, pacer);
  return oids.map((oid, index) => values[index] ?? odb.missing(oid));
}
