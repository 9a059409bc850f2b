import { readTextIfPresent } from '../../files/files.js';
import { encodeUtf8, linesOf, toBuffer, type ByteString } from '../../text/bytes.js';
import { flushFolder } from '../files/system.js';
import { inTransaction, WRITABLE } from '../files/transaction.js';
import type { Job } from '../job.js';
import { awaitsName } from '../running-repack.js';

/** Clients of the dumb HTTP protocol learn of packs from this file alone. */
const PACK_LIST = 'info/packs';
const MOST_ATTEMPTS = 3;

export function isPackListWrong(job: Job): boolean {
  return findCorrection(job) !== undefined;
}

/** Makes `objects/info/packs` true, where there is one. No lock covers it, so it is checked again once written. */
export async function updatePackList(job: Job): Promise<void> {
  const { path } = job.view.odb.local;
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const text = findCorrection(job);
    if (text === undefined) return;
    await inTransaction(job, async (transaction) => {
      const file = await transaction.stageBytes(path.child('info'), 'packs', toBuffer(text), WRITABLE);
      file.publishAs(path.child(PACK_LIST));
      await flushFolder(path.child('info'));
    });
  }
}

function findCorrection({ view }: Job): ByteString | undefined {
  const { local } = view.odb;
  const text = readTextIfPresent(local.path.child(PACK_LIST));
  if (text === undefined) return undefined;
  const listed = new Set(linesOf(text).filter((line) => line.startsWith('P ')));
  const lines = local.rescan().packs.flatMap((pack) => (awaitsName(pack) ? [] : [encodeUtf8(`P ${pack.name}`)]));
  if (lines.length === listed.size && lines.every((line) => listed.has(line))) return undefined;
  return [...lines, '', ''].join('\n');
}
