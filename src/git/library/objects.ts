import { isAscii } from 'node:buffer';
import { Commit } from '../objects/commit.js';
import { listObjects } from '../odb/listing/list-objects.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { decodeText } from '../text/encodings/charset.js';
import { decodeIdentity, type Cancellable, type GitIdentity } from './common.js';
import { wholeNumber, wrongType, type Handle } from './handle.js';
import { Pacer } from '../runtime/pacer.js';
import { withPromised } from '../odb/promised.js';

export interface GitObjectInfo {
  readonly type: 'commit' | 'tree' | 'blob' | 'tag' | 'unknown';
  readonly size: number;
}

export interface GitCommit {
  readonly oid: string;
  readonly tree: string;
  readonly parents: readonly string[];
  readonly author: GitIdentity | undefined;
  readonly committer: GitIdentity | undefined;
  readonly message: string;
}

export interface GitTag {
  readonly oid: string;
  readonly name: string;
  readonly target: string;
  readonly tagger: GitIdentity | undefined;
  /** With its signature, if it has one. */
  readonly message: string;
}

export interface GitTreeEntry {
  readonly name: string;
  readonly mode: number;
  readonly oid: string;
}

export interface ObjectQuery extends Cancellable {
  readonly types?: readonly GitObjectInfo['type'][];
  readonly minSize?: number;
  /** Leaves out what only alternates have. */
  readonly localOnly?: boolean;
}

export interface ObjectMethods {
  /** Reads only the header. */
  findObject(oid: string): GitObjectInfo | undefined;
  readContent(oid: string): Buffer;
  streamContent(oid: string): AsyncIterable<Buffer>;
  readCommit(oid: string): GitCommit;
  readTree(oid: string): GitTreeEntry[];
  readTag(oid: string): GitTag;
  /** Has a partial clone fetch those that it lacks, in one go, for the methods above that cannot wait. */
  fetchObjects(oids: readonly string[], options?: Cancellable): Promise<void>;
  /** The oids that `git cat-file --batch-all-objects` gives. */
  objects(query?: ObjectQuery): AsyncIterable<string>;
}

/** @internal */
export function objectMethods(handle: Handle): ObjectMethods {
  const { objects, hash } = handle.repository;
  return {
    findObject(oid) {
      const header = objects.findHeader(handle.oid(oid));
      return header && { type: header.type, size: header.size };
    },
    // Copies, since the caches may hold the same bytes.
    readContent: (oid) => Buffer.from(objects.readInPassing(handle.oid(oid)).content),
    async fetchObjects(texts, { signal } = {}) {
      const oids = texts.map((text) => handle.oid(text));
      const { pacer } = handle.begin(signal);
      await handle.fetch(oids, pacer);
      for (const oid of oids) {
        await withPromised(pacer, () => objects.header(oid));
        if (pacer.isDue()) await pacer.pause();
      }
    },
    async *streamContent(oid) {
      const pacer = new Pacer();
      if (objects.odb.canFetch) await withPromised(pacer, () => objects.header(handle.oid(oid)));
      for await (const chunk of objects.stream(handle.oid(oid))) yield Buffer.from(chunk);
    },
    readCommit(text) {
      // Past the object cache: the caller keeps what it needs, and a second copy would only cost time.
      const oid = handle.oid(text);
      const { type, content } = objects.readInPassing(oid);
      if (type !== 'commit') throw wrongType(oid, type, 'commit');
      const grafts = objects.overrides.grafts.get(oid);
      const { tree, parents, author, committer, message, encoding } = new Commit(oid, content, hash, grafts);
      if (!grafts && encoding === undefined && isAscii(content))
        return { oid, tree, parents, author, committer, message };
      return {
        oid,
        tree,
        parents: [...parents],
        author: author && decodeIdentity(author, encoding),
        committer: committer && decodeIdentity(committer, encoding),
        message: decodeText(message, encoding),
      };
    },
    readTree: (oid) =>
      Array.from(objects.tree(handle.oidOf('tree', oid)).entries(), (entry) => ({
        name: decodeUtf8(entry.name),
        mode: entry.mode,
        oid: entry.oid,
      })),
    readTag(text) {
      const { oid, name, target, tagger, message, encoding } = objects.tag(handle.oidOf('tag', text));
      const decode = (bytes: ByteString): string => decodeText(bytes, encoding);
      return {
        oid,
        name: decode(name),
        target,
        tagger: tagger && decodeIdentity(tagger, encoding),
        message: decode(message),
      };
    },
    objects: ({ types, minSize, localOnly, signal } = {}) =>
      handle.each(
        signal,
        ({ view, pacer }) =>
          listObjects(view.odb, { types, localOnly, minSize: wholeNumber(minSize, 'minSize') }, 'oid', pacer),
        ({ oid }) => oid,
      ),
  };
}
