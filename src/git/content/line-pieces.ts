import { isUtf8 } from 'node:buffer';
import { blobPieces } from '../diff/blob-content.js';
import { blobEncoding } from '../diff/blob-encoding.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import { findByteOrderMark } from '../text/encodings/byte-order-marks.js';
import { knownCharset } from '../text/encodings/charset.js';
import type { RepositoryView } from '../view/repository-view.js';

export const LINE_FEED: Buffer = Buffer.from('\n');
const PIECE_BYTES = 256 * 1024;
/** A longer line comes in parts. */
const LONGEST_WHOLE_LINE = 4 * 1024 * 1024;
/** So that a match of up to this length is whole in one of the parts. */
const SEARCH_OVERLAP = 16 * 1024;

interface Cutting {
  /** One code unit of the text's encoding. */
  readonly lineFeed?: Buffer | undefined;
  /** How much of a part of a very long line the next part repeats. */
  readonly overlap?: number;
}

/** The same bytes in pieces of whole lines. One that ends otherwise is the last, or a part of a very long line. */
export async function* linePieces(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  { lineFeed = LINE_FEED, overlap = 0 }: Cutting = {},
): AsyncGenerator<Buffer, void> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  const take = (end: number, keptFrom: number): Buffer => {
    const joined = held.length === 1 && held[0] ? held[0] : Buffer.concat(held);
    held = keptFrom < heldBytes ? [joined.subarray(keptFrom)] : [];
    heldBytes -= keptFrom;
    return joined.subarray(0, end);
  };
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += PIECE_BYTES) {
      const part = chunk.subarray(start, start + PIECE_BYTES);
      const end = lastLineEnd(part, lineFeed, heldBytes);
      held.push(part);
      heldBytes += part.length;
      if (end > 0) yield take(end, end);
      else if (heldBytes > LONGEST_WHOLE_LINE) yield take(LONGEST_WHOLE_LINE, LONGEST_WHOLE_LINE - overlap);
    }
  }
  if (heldBytes > 0) yield take(heldBytes, heldBytes);
}

/** A blob as `Blob.text` shows it, in UTF-8 and in such pieces. `content` spares reading it again. */
export async function* textPieces(
  view: RepositoryView,
  oid: Oid,
  pacer: Pacer,
  content?: Buffer,
): AsyncGenerator<Buffer, void> {
  const isPlain = content !== undefined && isUtf8(content);
  const name = isPlain
    ? 'utf-8'
    : (await blobEncoding(view, oid, pacer, content && (() => Promise.resolve(content)))).name;
  const charset = knownCharset(name);
  const chunks = content ? [content] : blobPieces(view.objects, oid, pacer);
  const lineFeed = charset.isWide ? wideLineFeed(name) : undefined;
  let isFirst = true;
  for await (const piece of linePieces(chunks, { lineFeed, overlap: SEARCH_OVERLAP })) {
    const markLength = isFirst ? (findByteOrderMark(piece)?.mark.length ?? 0) : 0;
    isFirst = false;
    yield name === 'utf-8' ? piece.subarray(markLength) : Buffer.from(await pacer.run(charset.decode(piece)));
  }
}

export function countLineFeeds(text: Buffer, start = 0, end = text.length): number {
  let count = 0;
  for (let index = start; index < end; index++) if (text[index] === 0x0a) count++;
  return count;
}

function wideLineFeed(name: string): Buffer {
  const lineFeed = Buffer.alloc(/32|ucs-?4/.test(name) ? 4 : 2);
  lineFeed[name.endsWith('be') ? lineFeed.length - 1 : 0] = 0x0a;
  return lineFeed;
}

/** Counted from `offset` bytes before the part, where a line starts; 0 if no line ends in the part. */
function lastLineEnd(part: Buffer, lineFeed: Buffer, offset: number): number {
  let at = part.lastIndexOf(lineFeed);
  while (at >= 0 && (offset + at) % lineFeed.length !== 0) at = at === 0 ? -1 : part.lastIndexOf(lineFeed, at - 1);
  return at < 0 ? 0 : offset + at + lineFeed.length;
}
