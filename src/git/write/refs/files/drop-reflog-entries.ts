import type { FilePath } from '../../../files/file-path.js';
import { readInto, withFile } from '../../../files/files.js';
import { FileVanishedError } from '../../../runtime/errors.js';
import type { Steps } from '../../../runtime/pacer.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../../../text/bytes.js';
import type { StagedFile } from '../../files/staged-file.js';
import { flushFolder } from '../../files/system.js';
import { inTransaction } from '../../files/transaction.js';
import type { Job } from '../../job.js';
import { waitForLock } from '../wait-for-lock.js';
import { fileOf } from './ref-files.js';

const BLOCK_SIZE = 64 * 1024;
const LINE_FEED = 0x0a;

/**
 * Rewrites a log without the entries whose sequence numbers `choose` gives, newest first, and returns their count.
 * Whoever appends holds the ref's lock, so that is taken too.
 */
export async function dropFileEntries(
  job: Job,
  root: FilePath,
  name: ByteString,
  choose: (name: ByteString) => Steps<number[]>,
): Promise<number> {
  // A transaction has no way to name such a file.
  if (encodeUtf8(decodeUtf8(name)) !== name) return 0;
  const path = fileOf(root, name, 'logs/');
  const count = await inTransaction(job, async (transaction) => {
    (await waitForLock(job, transaction, fileOf(root, name), 'ref')).close();
    const lock = await waitForLock(job, transaction, path, 'ref');
    const starts = await job.pacer.run(choose(name));
    if (starts.length === 0) return 0;
    await job.pacer.run(copyWithout(path, [...starts], lock));
    await lock.finish();
    transaction.commit();
    lock.publishAs(path);
    return starts.length;
  });
  if (count > 0) await flushFolder(path.resolve('..'));
  return count;
}

/** Every byte but the lines that start at these offsets, which it takes from the end of the list. */
function* copyWithout(path: FilePath, starts: number[], copy: StagedFile): Steps<void> {
  const buffer = Buffer.allocUnsafe(BLOCK_SIZE);
  for (let position = 0, isDropping = false; ; position += BLOCK_SIZE) {
    const block = withFile(path, (fd) => readInto(fd, buffer, position));
    if (!block) throw new FileVanishedError(path.label);
    for (let at = 0; at < block.length;) {
      if (isDropping) {
        const lineEnd = block.indexOf(LINE_FEED, at);
        isDropping = lineEnd < 0;
        at = isDropping ? block.length : lineEnd + 1;
      } else {
        const end = Math.min(block.length, (starts.at(-1) ?? Infinity) - position);
        copy.write(block.subarray(at, end));
        at = end;
        isDropping = end < block.length;
        if (isDropping) starts.pop();
      }
    }
    if (block.length < BLOCK_SIZE) return;
    yield;
  }
}
