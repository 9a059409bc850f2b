import { parseIdentity } from '../../objects/identity.js';
import type { ByteString } from '../../text/bytes.js';
import type { FileLocation } from '../../files/file-path.js';
import { readInto, withFile } from '../../files/files.js';
import { parseOid, type HashAlgorithm } from '../../hash/hash.js';
import type { ReflogEntry } from '../ref-store.js';

const BLOCK_SIZE = 64 * 1024;

/** Reads a log of `size` bytes from its end, a block at a time. Like Git, it passes over lines that it cannot read. */
export function* readReflogFile(path: FileLocation, size: number, hash: HashAlgorithm): Generator<ReflogEntry> {
  // The part of a line whose start lies in a block not yet read.
  let tail: ByteString = '';
  for (let end = size; end > 0; end -= BLOCK_SIZE) {
    const start = Math.max(0, end - BLOCK_SIZE);
    const block = withFile(path, (fd) => readInto(fd, Buffer.allocUnsafe(end - start), start));
    if (block?.length !== end - start) return;
    const text: ByteString = block.toString('latin1') + tail;
    // Whatever follows the last line feed is an entry still being written.
    let lineEnd = text.lastIndexOf('\n');
    while (lineEnd >= 0) {
      const previousEnd = lineEnd === 0 ? -1 : text.lastIndexOf('\n', lineEnd - 1);
      if (previousEnd < 0 && start > 0) break;
      const entry = parseLine(text.slice(previousEnd + 1, lineEnd), start + previousEnd + 1, hash);
      if (entry) yield entry;
      lineEnd = previousEnd;
    }
    tail = text.slice(0, lineEnd + 1);
  }
}

/** `old SP new SP identity [TAB message]` */
function parseLine(line: ByteString, sequence: number, hash: HashAlgorithm): ReflogEntry | undefined {
  const { hexLength } = hash;
  const oldOid = parseOid(hash, line.slice(0, hexLength));
  const newOid = parseOid(hash, line.slice(hexLength + 1, 2 * hexLength + 1));
  const tab = line.indexOf('\t', line.indexOf('>'));
  const committer = parseIdentity(line.slice(2 * hexLength + 2, tab < 0 ? undefined : tab));
  if (!oldOid || !newOid || committer?.time === undefined) return undefined;
  return { sequence, oldOid, newOid, committer, message: tab < 0 ? '' : line.slice(tab + 1) };
}
