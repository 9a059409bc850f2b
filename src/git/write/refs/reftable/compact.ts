import { mergeSorted } from '../../../lists/merge-sorted.js';
import type { ValueDecoder } from '../../../refs/reftable/block.js';
import { DELETION, logDecoder, refDecoder } from '../../../refs/reftable/records.js';
import type { Table } from '../../../refs/reftable/table.js';
import { GitError } from '../../../runtime/errors.js';
import { compareBytes } from '../../../text/bytes.js';
import { EVERY_NAME } from '../../../text/name-range.js';
import { bestEffort, flushFolder, removeIfPresent } from '../../files/system.js';
import { inTransaction, type Transaction } from '../../files/transaction.js';
import type { Job } from '../../job.js';
import { lockOf } from '../wait-for-lock.js';
import { varint, type TableRecord } from './block-writer.js';
import { Stack } from './stack.js';
import type { TableContent } from './write-table.js';

/** About what a table's header and footer take, which a merge saves. */
const TABLE_OVERHEAD = 92;

type NamedTable = readonly [name: string, table: Table];

/**
 * Merges the newest tables, so that each is several times the size of the next and the stack stays short. The change
 * that came before has been made, so where this cannot be done, the next writer does it.
 */
export async function compactIfDue(job: Job): Promise<void> {
  try {
    await inTransaction(job, (transaction) => compact(job, transaction));
  } catch (error) {
    if (!(error instanceof GitError) && !job.pacer.signal?.aborted) throw error;
  }
}

/** The list is locked only to choose the tables and to replace them, so that updates go on meanwhile. */
async function compact(job: Job, transaction: Transaction): Promise<void> {
  const stack = new Stack(job, transaction);
  const factor = Math.max(2, job.view.config.integer('reftable.geometricfactor') ?? 2);
  if (dueTables(stack.tables(), factor).length < 2) return;

  const { chosen, isBase } = await inTransaction(job, async (choice) => {
    await stack.lockList(choice);
    const tables = stack.tables();
    const locked: NamedTable[] = [];
    for (const each of dueTables(tables, factor).reverse()) {
      const lock = transaction.stageAt(lockOf(stack.folder.child(each[0])));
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
  (await stack.prepare(lock, names, merged))();
  await flushFolder(stack.folder);
  for (const name of replaced) bestEffort(() => removeIfPresent(stack.folder.child(name)));
}

/** The newest tables, back to the oldest that is too small beside all that came after it. */
function dueTables(tables: readonly NamedTable[], factor: number): NamedTable[] {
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
