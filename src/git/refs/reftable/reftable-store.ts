import { compareBytes, decodeUtf8, linesOf, type ByteString } from '../../text/bytes.js';
import { corruptFile, quoted, retryIfVanished, shouldRetry } from '../../runtime/errors.js';
import type { FilePath } from '../../files/file-path.js';
import { TrackedFile } from '../../files/file-stamp.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import { directed, mergeSorted } from '../../lists/merge-sorted.js';
import { EVERY_NAME, justAfter, prefixRange, rangePast, type NameRange } from '../../text/name-range.js';
import type { Steps } from '../../runtime/pacer.js';
import type { Resources } from '../../runtime/resources.js';
import { WindowedFile } from '../../files/windowed-file.js';
import { LooseRefs } from '../files/loose-refs.js';
import { isListedRootRefName, isPseudoRefName, isValidRefName } from '../ref-name.js';
import { eachOf, type Ref, type ReflogEntry, type RefRuns, type RefStore } from '../ref-store.js';
import { resumeScan } from '../resume-scan.js';
import type { KeyedRecord, ValueDecoder } from './block.js';
import { logDecoder, refDecoder } from './records.js';
import { Table } from './table.js';

const RUN_LENGTH = 32;

/** A stack of reftables, in which a newer table's record, or its tombstone, hides an older one's. */
export class ReftableStore implements RefStore {
  readonly #folder: FilePath;
  readonly #list: TrackedFile<readonly string[]>;
  readonly #pseudoRefs: LooseRefs;
  readonly #decodeRef: ValueDecoder<Ref | undefined>;
  #open: { names: readonly string[]; tables: Map<string, Table> } | undefined;

  constructor(
    root: FilePath,
    private readonly hash: HashAlgorithm,
    private readonly resources: Resources,
  ) {
    this.#folder = root.child('reftable');
    this.#list = new TrackedFile(this.#folder.child('tables.list'), (text = '') => linesOf(text).map(decodeUtf8));
    this.#pseudoRefs = new LooseRefs(root, hash, resources);
    this.#decodeRef = refDecoder(hash);
  }

  read(name: ByteString): Ref | undefined {
    if (isPseudoRefName(name)) {
      const ref = this.#pseudoRefs.read(name);
      return ref === 'broken' ? undefined : ref;
    }
    return retryIfVanished(() => {
      const [record] = this.#merge('refs', this.#decodeRef, { from: name, to: justAfter(name) }, false);
      return record?.value;
    });
  }

  scan(range: NameRange, reverse: boolean): Iterable<Ref> {
    return eachOf(this.scanRuns(range, reverse));
  }

  scanRuns(range: NameRange, reverse: boolean): RefRuns {
    return resumeScan(range, reverse, (rest) => this.#liveRefs(rest, reverse));
  }

  *reflog(name: ByteString): Generator<ReflogEntry> {
    const { nullOid } = this.hash;
    // An entry from nothing to nothing only marks that the log exists.
    for (const entry of this.logRecords(name)) if (entry.oldOid !== nullOid || entry.newOid !== nullOid) yield entry;
  }

  hasReflog(name: ByteString): boolean {
    const [first] = this.logRecords(name);
    return first !== undefined;
  }

  *reflogNames(): Generator<ByteString> {
    for (let range = EVERY_NAME; ;) {
      const key = retryIfVanished(() => {
        for (const record of this.#merge('logs', logDecoder(this.hash), range, false))
          if (record.value) return record.key;
        return undefined;
      });
      if (key === undefined) return;
      const name = key.slice(0, key.indexOf('\0'));
      if (isValidRefName(name)) yield name;
      range = { from: key.includes('\0') ? `${name}\x01` : justAfter(key), to: range.to };
    }
  }

  /** With the entries that only mark a log. */
  *logRecords(name: ByteString): Generator<ReflogEntry> {
    let range = prefixRange(`${name}\0`);
    for (let attempt = 1; ; attempt++) {
      try {
        for (const { key, value } of this.#merge('logs', logDecoder(this.hash), range, false)) {
          if (value) yield value;
          range = rangePast(range, key, false);
        }
        return;
      } catch (error) {
        if (!shouldRetry(error, attempt)) throw error;
      }
    }
  }

  /** Table names are unique, so the list says exactly what the refs are. */
  *version(): Steps<string> {
    yield;
    return this.#list.read().join('\n');
  }

  /** By name, oldest first. A listed table that is missing was just compacted away, unless it is listed afterwards too. */
  currentTables(): ReadonlyMap<string, Table> {
    for (let names = this.#list.read(); ;) {
      if (this.#open?.names === names) return this.#open.tables;
      const missing = this.#openTables(names);
      const listedNow = missing === undefined ? names : this.#list.read();
      if (missing !== undefined && listedNow.includes(missing)) {
        throw corruptFile(this.#list.path.label, 'BAD_REFTABLE', `it names the missing table ${quoted(missing)}`);
      }
      names = listedNow;
    }
  }

  release(): void {
    for (const table of this.#open?.tables.values() ?? []) table.file.release();
    this.#open = undefined;
  }

  *#liveRefs(range: NameRange, reverse: boolean): RefRuns {
    let run: Ref[] = [];
    let records = 0;
    for (const { key, value } of this.#merge('refs', this.#decodeRef, range, reverse)) {
      if (value && (key.startsWith('refs/') ? isValidRefName(key) : isListedRootRefName(key))) run.push(value);
      if (++records % RUN_LENGTH !== 0) continue;
      yield run;
      run = [];
    }
    yield run;
  }

  *#merge<T>(
    section: 'refs' | 'logs',
    decode: ValueDecoder<T>,
    range: NameRange,
    reverse: boolean,
  ): Generator<KeyedRecord<T>> {
    const newestFirst = [...this.currentTables().values()].reverse();
    const runs = newestFirst.map((table) => table.scan(table[section], decode, range, reverse));
    try {
      yield* mergeSorted(
        runs,
        directed((a, b) => compareBytes(a.key, b.key), reverse),
      );
    } catch (error) {
      // Open every table anew next time, in case one was replaced or repaired under its old name.
      this.release();
      throw error;
    }
  }

  /** Returns the name of a table that is not there. */
  #openTables(names: readonly string[]): string | undefined {
    const previous = this.#open?.tables;
    const tables = new Map<string, Table>();
    for (const name of names) {
      const table = previous?.get(name) ?? this.#openTable(name);
      if (!table) return name;
      tables.set(name, table);
    }
    for (const [name, table] of previous ?? []) if (!tables.has(name)) table.file.release();
    this.#open = { names, tables };
    return undefined;
  }

  #openTable(name: string): Table | undefined {
    if (/[/\\\0]/.test(name)) return undefined;
    return WindowedFile.openIfPresent(this.#folder.child(name), this.resources)?.parse(
      (file) => new Table(file, this.hash),
    );
  }
}
