import type { Oid } from '../hash/hash.js';
import type { ObjectType } from '../objects/object-type.js';
import { MemorySource } from '../odb/memory-source.js';
import { ObjectReader } from '../odb/object-reader.js';
import { withObjects, type RepositoryView } from './repository-view.js';

/** A repository with objects of its own on top, which are in memory and which nobody else sees. */
export interface Workspace {
  /** The repository itself. Walk history here: its commit table is shared. */
  readonly base: RepositoryView;
  /** The same with what has been written. */
  readonly view: RepositoryView;
  readonly written: MemorySource;
  write(type: ObjectType, content: Buffer): Oid;
  /** Gives back what it has in the shared caches. */
  close(): void;
}

export function openWorkspace(base: RepositoryView): Workspace {
  const written = new MemorySource(base.hash);
  const odb = base.odb.withSource(written);
  const objects = new ObjectReader(odb, { reader: base.objects, source: written });
  return {
    base,
    view: withObjects(base, objects),
    written,
    write: (type, content) => written.write(type, content),
    close: () => objects.release(),
  };
}
