import type { FilePath } from '../../../files/file-path.js';
import { DELETION, LOG_ENTRY } from '../../../refs/reftable/records.js';
import type { Steps } from '../../../runtime/pacer.js';
import { compareBytes, type ByteString } from '../../../text/bytes.js';
import { flushFolder } from '../../files/system.js';
import { inTransaction } from '../../files/transaction.js';
import type { Job } from '../../job.js';
import type { TableRecord } from './block-writer.js';
import { compactIfDue } from './compact.js';
import { logKey, logValue } from './prepare-reftable.js';
import { Stack } from './stack.js';

const NOBODY = { actor: { name: '', email: '', time: 0, timezone: '+0000' }, message: '' };

/** Adds a table of tombstones for the entries whose sequence numbers `choose` gives, newest first. Returns their count. */
export async function dropTableEntries(
  job: Job,
  root: FilePath,
  names: readonly ByteString[],
  choose: (name: ByteString) => Steps<number[]>,
): Promise<number> {
  const { nullOid } = job.view.hash;
  let count = 0;
  await inTransaction(job, async (transaction) => {
    const stack = new Stack(job, transaction, root);
    const lock = await stack.lockList();
    const tables = stack.tables();
    const updateIndex = (tables.at(-1)?.[1].maxUpdateIndex ?? 0) + 1;
    function* logs(): Generator<TableRecord | undefined> {
      for (const name of names.toSorted(compareBytes)) {
        const dropped = yield* choose(name);
        count += dropped.length;
        let left = -dropped.length;
        for (const records = stack.store.logRecords(name); left <= 0 && !records.next().done; left++) yield;
        // As an empty file does, an entry from nothing to nothing says that the ref is still to be logged.
        if (left === 0 && dropped.length > 0) {
          yield { key: logKey(name, updateIndex), kind: LOG_ENTRY, value: logValue([nullOid, nullOid], NOBODY) };
        }
        for (const sequence of dropped) yield { key: logKey(name, sequence), kind: DELETION, value: '' };
      }
    }
    const shape = { blockSize: stack.blockSize, minUpdateIndex: updateIndex, maxUpdateIndex: updateIndex };
    const table = await stack.stage(shape, { refs: [], logs: logs() });
    if (count === 0) return;
    transaction.commit();
    (await stack.prepare(lock, [...tables.map(([name]) => name), table.name], table))();
    await flushFolder(stack.folder);
  });
  await compactIfDue(job, root);
  return count;
}
