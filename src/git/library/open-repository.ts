import { resolve } from 'node:path';
import { listHistory } from '../history/list-history.js';
import { decodeText } from '../text/encodings/charset.js';
import { Commit } from '../objects/commit.js';
import type { Identity } from '../objects/identity.js';
import { listRefs } from '../ref-filter/list-refs.js';
import { RefSelection } from '../ref-filter/selection.js';
import { parseSortKey } from '../ref-filter/sort-keys.js';
import { findLayout, withoutDotGit } from '../repository/find-layout.js';
import { Repository } from '../repository/repository.js';
import { findRevision, requireCommit } from '../revisions/resolve-revision.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../text/bytes.js';
import { badInput, GitError, quoted } from '../runtime/errors.js';
import { FilePath } from '../files/file-path.js';
import { realPathIfPresent } from '../files/files.js';
import { parseOid, type Oid } from '../hash/hash.js';
import { Pacer } from '../runtime/pacer.js';
import { Resources } from '../runtime/resources.js';
import type { GitIdentity, GitObjectInfo, GitRepository, OpenOptions } from './types.js';

const SCAN = { reverse: false, batchSize: 128 };
const LONGEST_SORT_KEY = 64 * 1024 * 1024;

let sharedResources: Resources | undefined;

/** Opens a bare repository or a working tree, for reading. What Git changes afterwards shows in the next call. */
export function openRepository(path: string, { cacheSize, replaceRefs }: OpenOptions = {}): GitRepository {
  if (cacheSize !== undefined && !(cacheSize > 0)) throw badInput('`cacheSize` must be a number of bytes above 0.');
  const folder = path.includes('\0') ? undefined : realPathIfPresent(new FilePath(resolve(path), quoted(path)));
  const layout = folder && findLayout(withoutDotGit(folder));
  if (!layout) throw badInput(`${quoted(path)} is no Git repository.`);
  const resources = cacheSize === undefined ? (sharedResources ??= new Resources()) : new Resources(cacheSize);
  const repository = new Repository(path, layout, { resources, replaceRefs });
  const { objects, hash } = repository;

  /** An oid always has the same content, so only calls that take names need this. */
  const refreshed = (): Repository => {
    if (repository.refresh()) return repository;
    throw new GitError('UNREADABLE', `${quoted(path)} has been removed or replaced. Open it again.`);
  };
  // A caller without types may well pass on the `undefined` of `resolve`.
  const checked = (text: unknown): Oid => {
    const oid = parseOid(hash, String(text));
    if (oid) return oid;
    throw badInput(`${quoted(String(text))} is not an oid of ${hash.hexLength} hex digits.`);
  };
  /** The core would take the wrong type for damage, as its oids come from other objects. */
  const checkedAs = (wanted: GitObjectInfo['type'], text: string): Oid => {
    const oid = checked(text);
    const type = objects.findHeader(oid)?.type ?? wanted;
    if (type === wanted) return oid;
    throw wrongType(oid, type, wanted);
  };

  return {
    objectFormat: hash.name,
    resolve: async (expression) => findRevision(refreshed(), expression, new Pacer()),
    findObject(oid) {
      const header = objects.findHeader(checked(oid));
      return header && { type: header.type, size: header.size };
    },
    // Copies, since the caches may hold the same bytes.
    readContent: (oid) => Buffer.from(objects.read(checked(oid)).content),
    async *streamContent(oid) {
      for await (const chunk of objects.stream(checked(oid))) yield Buffer.from(chunk);
    },
    readCommit(text) {
      // Past the object cache: the caller keeps what it needs, and a second copy would only cost time.
      const oid = checked(text);
      const { type, content } = objects.read(oid);
      if (type !== 'commit') throw wrongType(oid, type, 'commit');
      const { tree, parents, author, committer, message, encoding } = new Commit(
        oid,
        content,
        hash,
        objects.overrides.grafts.get(oid),
      );
      return {
        oid,
        tree,
        parents: [...parents],
        author: decodeIdentity(author, encoding),
        committer: decodeIdentity(committer, encoding),
        message: decodeText(message, encoding),
      };
    },
    readTree: (oid) =>
      Array.from(objects.tree(checkedAs('tree', oid)).entries(), (entry) => ({
        name: decodeUtf8(entry.name),
        mode: entry.mode,
        oid: entry.oid,
      })),
    readTag(text) {
      const { oid, name, target, tagger, message, encoding } = objects.tag(checkedAs('tag', text));
      const decode = (bytes: ByteString): string => decodeText(bytes, encoding);
      return { oid, name: decode(name), target, tagger: decodeIdentity(tagger, encoding), message: decode(message) };
    },
    async *refs({ patterns, exclude, sort = [], signal, pointsAt, contains, noContains, merged, noMerged } = {}) {
      const keys = sort.map((key) => parseSortKey(encodeUtf8(key)));
      const selection = await RefSelection.open(
        { view: refreshed(), pacer: new Pacer(signal), maxBytes: LONGEST_SORT_KEY },
        {
          patterns: patterns?.map(encodeUtf8),
          exclude: exclude?.map(encodeUtf8),
          pointsAt,
          contains,
          noContains,
          merged,
          noMerged,
        },
      );
      for await (const batch of (await listRefs(selection, keys)).scan(SCAN)) {
        for (const { name, oid } of batch) {
          signal?.throwIfAborted();
          yield { name: decodeUtf8(name), oid };
        }
      }
    },
    async *history(revision, { path: pathspec, firstParent, exclude = [], signal } = {}) {
      const [view, pacer] = [refreshed(), new Pacer(signal)];
      const range = {
        head: await requireCommit(view, revision, '`revision`', pacer),
        exclude: await Promise.all(exclude.map((expression) => requireCommit(view, expression, '`exclude`', pacer))),
      };
      const options = { path: pathspec ? encodeUtf8(pathspec) : undefined, firstParent };
      for await (const batch of listHistory(view, range, options, pacer).scan(SCAN)) {
        for (const { oid } of batch) {
          signal?.throwIfAborted();
          yield oid;
        }
      }
    },
    close: () => repository.release(),
  };
}

function wrongType(oid: Oid, type: string, wanted: string): GitError {
  return badInput(`Object ${oid} is a ${type}, not a ${wanted}.`);
}

function decodeIdentity(identity: Identity | undefined, encoding: ByteString | undefined): GitIdentity | undefined {
  if (!identity) return undefined;
  const { name, email, time, timezone } = identity;
  return { name: decodeText(name, encoding), email: decodeText(email, encoding), time, timezone };
}
