import type { FilePath } from '../../files/file-path.js';
import { readTextIfPresent } from '../../files/files.js';
import { hash as digest } from 'node:crypto';
import type { HashAlgorithm, Oid } from '../../hash/hash.js';
import { MODE_SUBMODULE } from '../../objects/tree.js';
import { corruptFile, GitError, quoted } from '../../runtime/errors.js';
import { toBuffer } from '../../text/bytes.js';

const HEADER_SIZE = 12;
/** What an entry has before its oid: times, ids, the mode and the size. */
const STAT_SIZE = 40;
const MODE_OFFSET = 24;
const EXTENDED_FLAG = 0x4000;

/** Every object that a worktree's index names (gitformat-index): its files, its cached trees, and resolved conflicts. */
export function* objectsInIndex(folder: FilePath, hash: HashAlgorithm, name = 'index'): Generator<Oid> {
  const path = folder.child(name);
  const text = readTextIfPresent(path);
  if (text === undefined && name === 'index') return;
  const reader = new IndexReader(path, toBuffer(text ?? ''), hash);
  yield* reader.entries();
  for (const { id, end } of reader.extensions()) {
    if (id === 'TREE') yield* reader.cachedTrees(end);
    else if (id === 'REUC') yield* reader.resolvedConflicts(end);
    else if (id === 'link' && name === 'index') yield* objectsInSharedIndex(folder, hash, reader.oid());
    else if (id !== 'sdir' && !/^[A-Z]/.test(id)) {
      throw new GitError('UNSUPPORTED_FORMAT', `${path.label} has the unknown extension ${quoted(id)}.`, {
        file: path.label,
      });
    }
  }
}

/** Its entries count also where the index has since replaced them. */
function objectsInSharedIndex(folder: FilePath, hash: HashAlgorithm, checksum: string): Iterable<Oid> {
  return checksum === hash.nullOid ? [] : objectsInIndex(folder, hash, `sharedindex.${checksum}`);
}

class IndexReader {
  readonly #bytes: Buffer;
  #at = HEADER_SIZE;

  constructor(
    private readonly path: FilePath,
    whole: Buffer,
    private readonly hash: HashAlgorithm,
  ) {
    this.#bytes = whole.subarray(0, Math.max(0, whole.length - hash.byteLength));
    const checksum = whole.toString('hex', this.#bytes.length);
    const hasHeader = this.#bytes.length >= HEADER_SIZE && whole.toString('latin1', 0, 4) === 'DIRC';
    if (!hasHeader || ![2, 3, 4].includes(whole.readUInt32BE(4)))
      throw this.#malformed('it is no index of version 2, 3 or 4');
    // `index.skipHash` leaves zeros.
    if (checksum !== hash.nullOid && checksum !== digest(hash.name, this.#bytes)) {
      throw this.#malformed('its checksum does not match its content');
    }
  }

  *entries(): Generator<Oid> {
    const version = this.#bytes.readUInt32BE(4);
    for (let left = this.#bytes.readUInt32BE(8); left > 0; left--) {
      const start = this.#at;
      const mode = this.#take(STAT_SIZE).readUInt32BE(MODE_OFFSET);
      const oid = this.oid();
      if (this.#take(2).readUInt16BE() & EXTENDED_FLAG) this.#take(2);
      // Version 4 says first how much of the previous name to drop, and has no padding.
      if (version === 4) while (this.#take(1).readUInt8() & 0x80);
      this.#upTo('\0');
      if (version < 4) this.#take((start - this.#at) & 7);
      if (mode !== MODE_SUBMODULE) yield oid;
    }
  }

  *extensions(): Generator<{ id: string; end: number }> {
    while (this.#at < this.#bytes.length) {
      const id = this.#take(4).toString('latin1');
      const end = this.#take(4).readUInt32BE() + this.#at;
      if (end > this.#bytes.length) throw this.#malformed('an extension is cut short');
      yield { id, end };
      this.#at = end;
    }
  }

  *cachedTrees(end: number): Generator<Oid> {
    while (this.#at < end) {
      this.#upTo('\0');
      if (!this.#upTo('\n').startsWith('-')) yield this.oid();
    }
  }

  *resolvedConflicts(end: number): Generator<Oid> {
    while (this.#at < end) {
      this.#upTo('\0');
      for (const mode of [1, 2, 3].map(() => parseInt(this.#upTo('\0'), 8))) {
        const oid = mode === 0 ? undefined : this.oid();
        if (oid && mode !== MODE_SUBMODULE) yield oid;
      }
    }
  }

  oid(): Oid {
    return this.#take(this.hash.byteLength).toString('hex');
  }

  #upTo(terminator: string): string {
    const end = this.#bytes.indexOf(terminator, this.#at);
    return this.#take(end < 0 ? Infinity : end + 1 - this.#at).toString('latin1');
  }

  #take(length: number): Buffer {
    if (this.#at + length > this.#bytes.length) throw this.#malformed('it is cut short');
    return this.#bytes.subarray(this.#at, (this.#at += length));
  }

  #malformed(reason: string): GitError {
    return corruptFile(this.path.label, 'BAD_INDEX', reason);
  }
}
