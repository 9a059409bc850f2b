import { isAscii } from 'node:buffer';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import { detectEncoding, type TextEncoding } from '../text/encodings/text-encoding.js';
import type { RepositoryView } from '../view/repository-view.js';
import { blobSize, readBlob } from './blob-content.js';
import { remembered } from './remembered.js';

const JUDGED_BYTES = 2 * 1024 * 1024;
/** ASCII decides nothing, so it is read on as far as a diff can show lines. */
const JUDGED_AFTER_ASCII = 32 * 1024 * 1024;

/**
 * The one decision on how a blob that is not binary is decoded. Whatever shows any of its lines asks here, and never
 * judges an excerpt. A caller who holds the content passes `readStart`, which gives at least that many bytes or all.
 */
export function blobEncoding(
  { objects, fallbackEncoding }: RepositoryView,
  oid: Oid,
  pacer: Pacer,
  readStart = (length: number): Promise<Buffer> => readBlob(objects, oid, pacer, length),
): Promise<TextEncoding> {
  return remembered(objects, `encoding ${oid} ${fallbackEncoding ?? ''}`, async () => {
    const size = blobSize(objects, oid);
    const read = async (length: number): Promise<Buffer> => (await readStart(length)).subarray(0, length);
    let start = await read(JUDGED_BYTES);
    if (start.length < size && isAscii(start)) start = await read(JUDGED_AFTER_ASCII);
    return detectEncoding(start, start.length < size, fallbackEncoding);
  });
}
