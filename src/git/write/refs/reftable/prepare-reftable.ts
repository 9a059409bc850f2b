import type { Oid } from '../../../hash/hash.js';
import type { Ref } from '../../../refs/ref-store.js';
import { DELETION, LOG_ENTRY, OID_AND_PEELED, ONE_OID, SYMBOLIC } from '../../../refs/reftable/records.js';
import { compareBytes, type ByteString } from '../../../text/bytes.js';
import type { Transaction } from '../../files/transaction.js';
import type { Job } from '../../job.js';
import { changesRef, deletesRef, isLogged, requireUnmoved, type PreparedRefs, type RefEdits } from '../ref-edit.js';
import { varint, type TableRecord } from './block-writer.js';
import { Stack } from './stack.js';

/** A transaction is one more table on the stack, so it is atomic even for a crash. */
export async function prepareReftable(job: Job, transaction: Transaction, request: RefEdits): Promise<PreparedRefs> {
  const { view, pacer } = job;
  const stack = new Stack(job, transaction);
  const { store, blockSize } = stack;
  const lock = await stack.lockList();
  const tables = stack.tables();
  const updateIndex = (tables.at(-1)?.[1].maxUpdateIndex ?? 0) + 1;

  const refs: TableRecord[] = [];
  const logs: TableRecord[] = [];
  for (const edit of request.edits) {
    const { name, after, logged } = edit;
    requireUnmoved(view, store, edit);
    if (changesRef(edit)) refs.push(refRecord(name, after));
    if (after && logged && isLogged(view, store, name)) {
      logs.push({ key: logKey(name, updateIndex), kind: LOG_ENTRY, value: logValue(logged, request) });
    }
    // A ref's log goes with it, which takes a tombstone for each entry.
    for (const { sequence } of deletesRef(edit) ? store.logRecords(name) : []) {
      logs.push({ key: logKey(name, sequence), kind: DELETION, value: '' });
      if (pacer.isDue()) await pacer.pause();
    }
    if (pacer.isDue()) await pacer.pause();
  }
  logs.sort((a, b) => compareBytes(a.key, b.key));

  let makeCurrent: (() => void) | undefined;
  if (refs.length > 0) {
    const shape = { blockSize, minUpdateIndex: updateIndex, maxUpdateIndex: updateIndex };
    const table = await stack.stage(shape, { refs, logs });
    makeCurrent = await stack.prepare(lock, [...tables.map(([name]) => name), table.name], table);
  }
  return {
    published: () => [],
    publish() {
      makeCurrent?.();
      return [stack.folder];
    },
  };
}

function refRecord(key: ByteString, ref: Ref | undefined): TableRecord {
  // How far its update index is from the table's lowest.
  const start = varint(0);
  if (!ref) return { key, kind: DELETION, value: start };
  const { oid, peeled = oid, target = '' } = ref;
  if (oid === undefined || peeled === undefined) return { key, kind: SYMBOLIC, value: start + counted(target) };
  return peeled === oid
    ? { key, kind: ONE_OID, value: start + binary(oid) }
    : { key, kind: OID_AND_PEELED, value: start + binary(oid) + binary(peeled) };
}

export function logKey(name: ByteString, updateIndex: number): ByteString {
  return `${name}\0${binary((2n ** 64n - 1n - BigInt(updateIndex)).toString(16))}`;
}

export function logValue(
  [before, after]: readonly [Oid, Oid],
  { actor, message }: Omit<RefEdits, 'edits'>,
): ByteString {
  const zone = Buffer.alloc(2);
  zone.writeInt16BE(Number(actor.timezone));
  const who = counted(actor.name) + counted(actor.email) + varint(actor.time) + zone.toString('latin1');
  return binary(before) + binary(after) + who + counted(`${message}\n`);
}

function counted(text: ByteString): ByteString {
  return varint(text.length) + text;
}

function binary(hex: string): ByteString {
  return Buffer.from(hex, 'hex').toString('latin1');
}
