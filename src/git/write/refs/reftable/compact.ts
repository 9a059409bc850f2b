import type { FilePath } from '../../../files/file-path.js';
import { listNames } from '../../../files/files.js';
import { mergeSorted } from '../../../lists/merge-sorted.js';
import type { ValueDecoder } from '../../../refs/reftable/block.js';
import { DELETION, logDecoder, refDecoder } from '../../../refs/reftable/records.js';
import type { Table } from '../../../refs/reftable/table.js';
import { GitError } from '../../../runtime/errors.js';
import { compareBytes } from '../../../text/bytes.js';
import { EVERY_NAME } from '../../../text/name-range.js';
import type { RepositoryView } from '../../../view/repository-view.js';
import { bestEffort, flushFolder, removeIfPresent } from '../../files/system.js';
import { inTransaction, lockedError, type Transaction } from '../../files/transaction.js';
import type { Job } from '../../job.js';
import { lockOf } from '../wait-for-lock.js';
import { varint, type TableRecord } from './block-writer.js';
import { Stack } from './stack.js';
import type { TableContent } from './write-table.js';

/** About what a table's header and footer take, which a merge saves. */
const TABLE_OVERHEAD = 92;

const TABLE_NAME = /^0x[0-9a-f]+-(0x[0-9a-f]+)-[0-9a-f]+\.(?:ref|log)$/;

type NamedTable = readonly [name: string, table: Table];

/**
 * Merges the newest tables, so that each is several times the size of the next and the stack stays short. The change
 * that came before has been made, so where this cannot be done, the next writer does it.
 */
export async function compactIfDue(job: Job, root?: FilePath): Promise<void> {
  try {
    await inTransaction(job, (transaction) => compact(job, transaction, new Stack(job, transaction, root), false));
  } catch (error) {
    if (!(error instanceof GitError) && !job.pacer.signal?.aborted) throw error;
  }
}

/** Merges all tables into one, and removes those that a killed writer has left outside the list. */
export async function compactAll(job: Job): Promise<void> {
  await inTransaction(job, (transaction) => compact(job, transaction, new Stack(job, transaction), true));
  await inTransaction(job, async (transaction) => {
    const stack = new Stack(job, transaction);
    const unlisted = (): string[] => {
      const listed = new Set(stack.tables().map(([name]) => name));
      return listNames(stack.folder).filter((name) => TABLE_NAME.test(name) && !listed.has(name));
    };
    if (unlisted().length === 0) return;
    // Every writer names its table and lists it under this lock.
    await stack.lockList();
    await flushFolder(stack.folder);
    const newest = stack.tables().at(-1)?.[1].maxUpdateIndex ?? 0;
    // A table that is ahead of the list may hold the only record of an update.
    for (const name of unlisted()) {
      if (Number(TABLE_NAME.exec(name)?.[1]) <= newest) bestEffort(() => removeIfPresent(stack.folder.child(name)));
    }
  });
}

/** The list is locked only to choose the tables and to replace them, so that updates go on meanwhile. */
async function compact(job: Job, transaction: Transaction, stack: Stack, takesAll: boolean): Promise<void> {
  const choose = (tables: NamedTable[]): NamedTable[] => (takesAll ? [...tables] : dueTables(job.view, tables));
  if (choose(stack.tables()).length < 2) return;

  const { chosen, isBase } = await inTransaction(job, async (choice) => {
    await stack.lockList(choice);
    const tables = stack.tables();
    const locked: NamedTable[] = [];
    for (const each of choose(tables).reverse()) {
      const path = lockOf(stack.folder.child(each[0]));
      const lock = transaction.stageAt(path);
      if (!lock && takesAll) throw lockedError(path);
      if (!lock) break;
      lock.close();
      locked.unshift(each);
    }
    return { chosen: locked, isBase: locked.length === tables.length };
  });
  const [oldest, newest] = [chosen[0], chosen.at(-1)];
  if (!oldest || !newest || oldest === newest) return;

  const { minUpdateIndex } = oldest[1];
  const tables = chosen.map(([, table]) => table);
  const blockSize = Math.max(stack.blockSize, ...tables.map((table) => table.blockSize));
  const merged = await stack.stage(
    { blockSize, minUpdateIndex, maxUpdateIndex: newest[1].maxUpdateIndex },
    mergeTables(job, tables, minUpdateIndex, isBase),
  );

  const lock = await stack.lockList();
  const names = stack.tables().map(([name]) => name);
  const replaced = names.splice(names.indexOf(oldest[0]), chosen.length, merged.name);
  if (replaced.join('\n') !== chosen.map(([name]) => name).join('\n')) return;
  transaction.commit();
  (await stack.prepare(lock, names, merged))();
  await flushFolder(stack.folder);
  for (const name of replaced) bestEffort(() => removeIfPresent(stack.folder.child(name)));
}

/** The newest tables, back to the oldest that is too small beside all that came after it. */
export function dueTables({ config }: RepositoryView, tables: readonly NamedTable[]): NamedTable[] {
  const factor = Math.max(2, config.integer('reftable.geometricfactor') ?? 2);
  let [start, newer] = [tables.length, 0];
  for (const [index, [, { file }]] of [...tables.entries()].reverse()) {
    const size = Math.max(1, file.size - TABLE_OVERHEAD);
    if (size < factor * newer) start = index;
    newer += size;
  }
  return tables.slice(start);
}

/** Values are copied as they are stored. A tombstone can go once there is no older table for it to hide a record of. */
function mergeTables({ view }: Job, tables: readonly Table[], minUpdateIndex: number, isBase: boolean): TableContent {
  const [passRef, passLog] = [refDecoder(view.hash), logDecoder(view.hash)];
  function* merge(
    section: 'refs' | 'logs',
    decoderFor: (table: Table) => ValueDecoder<TableRecord>,
  ): Generator<TableRecord | undefined> {
    const runs = tables.map((table) => table.scan(table[section], decoderFor(table), EVERY_NAME, false)).reverse();
    for (const { value } of mergeSorted(runs, (a, b) => compareBytes(a.key, b.key))) {
      yield isBase && value.kind === DELETION ? undefined : value;
    }
  }
  return {
    refs: merge('refs', (table) => (reader, key, kind) => {
      const recordStart = reader.position;
      const updateIndex = table.minUpdateIndex + reader.varint();
      const valueStart = reader.position;
      reader.position = recordStart;
      passRef(reader, key, kind);
      return { key, kind, value: varint(updateIndex - minUpdateIndex) + reader.textSince(valueStart) };
    }),
    logs: merge('logs', () => (reader, key, kind) => {
      const start = reader.position;
      passLog(reader, key, kind);
      return { key, kind, value: reader.textSince(start) };
    }),
  };
}
