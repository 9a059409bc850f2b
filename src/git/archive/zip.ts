// PKWARE's APPNOTE, with the choices of `git archive`. The libraries take only names that are text.
import { isUtf8 } from 'node:buffer';
import { pipeline } from 'node:stream';
import { crc32, createDeflateRaw, deflateRawSync } from 'node:zlib';
import type { Oid } from '../hash/hash.js';
import { MODE_EXECUTABLE, MODE_SYMLINK, MODE_TREE } from '../objects/tree.js';
import { limitExceeded, quoted } from '../runtime/errors.js';
import { decodeUtf8, isAscii, toBuffer } from '../text/bytes.js';
import { hasEarlyNul } from '../text/encodings/text-encoding.js';
import type { Pieces } from './conversions.js';
import type { ArchiveEntry } from './entries.js';

const [STORED, DEFLATED] = [0, 8];
const [HAS_DESCRIPTOR, NAME_IS_UTF8] = [0x8, 0x800];
const [PLAIN_VERSION, ZIP64_VERSION, MADE_ON_UNIX] = [10, 45, 0x0317];
const [FULL_16, FULL_32] = [0xffff, 0xffffffff];
/** Deflate can make data a little larger, and the header must say beforehand whether the sizes take 64 bits. */
const LARGEST_WITHOUT_ZIP64 = 2 ** 31 - 1;
/** Up to here deflating takes a few milliseconds at most. */
const LARGEST_DEFLATED_AT_ONCE = 64 * 1024;
/** The directory at the end is kept until then. This is room for about a million files. */
const LARGEST_DIRECTORY = 128 * 1024 * 1024;
const RECORDS_PER_CHUNK = 512;

type Field = readonly [bytes: 1 | 2 | 4 | 8, value: number] | Buffer;

/** What is known of an entry's data once it has been written. */
interface Data {
  method: number;
  crc: number;
  storedSize: number;
  isText: boolean;
}

export async function* writeZip(
  entries: AsyncIterable<ArchiveEntry>,
  commit: Oid,
  time: number,
): AsyncGenerator<Buffer, void> {
  const [clock, stamp] = [dosTime(time), pack([2, 0x5455], [2, 5], [1, 1], [4, Math.min(time, FULL_32)])];
  const directory: Buffer[] = [];
  const records: Buffer[] = [];
  let [offset, count, directorySize] = [0, 0, 0];
  const counted = (bytes: Buffer): Buffer => ((offset += bytes.length), bytes);

  for await (const { path, mode, size, content } of entries) {
    const name = toBuffer(path);
    if (name.length > FULL_16) throw limitExceeded(`The path ${quoted(decodeUtf8(path))} is too long for a ZIP file.`);
    const [start, isStreamed, isLarge] = [
      offset,
      typeof content === 'function' || size > LARGEST_DEFLATED_AT_ONCE,
      size > LARGEST_WITHOUT_ZIP64,
    ];
    const flags = (isStreamed ? HAS_DESCRIPTOR : 0) | (!isAscii(path) && isUtf8(name) ? NAME_IS_UTF8 : 0);
    const data: Data = { method: DEFLATED, crc: 0, storedSize: 0, isText: mode !== MODE_TREE };
    const common = (isZip64: boolean, shownSize: number): Field[] => [
      [2, isZip64 ? ZIP64_VERSION : PLAIN_VERSION],
      [2, flags],
      [2, data.method],
      [4, clock],
      [4, data.crc],
      [4, isLarge ? FULL_32 : data.storedSize],
      [4, isLarge ? FULL_32 : shownSize],
      [2, name.length],
    ];
    const body = typeof content === 'function' || isStreamed ? undefined : compress(content, mode, data);
    const localExtra = Buffer.concat([stamp, zip64Extra(isLarge ? [0, 0] : [])]);
    yield counted(pack([4, 0x04034b50], ...common(isLarge, body ? size : 0), [2, localExtra.length], name, localExtra));
    if (body) {
      yield counted(body);
    } else {
      for await (const chunk of deflated(typeof content === 'function' ? content() : [content], data))
        yield counted(chunk);
      const width = isLarge ? 8 : 4;
      yield counted(pack([4, 0x08074b50], [4, data.crc], [width, data.storedSize], [width, size]));
    }

    const wide = zip64Extra([...(isLarge ? [size, data.storedSize] : []), ...(start >= FULL_32 ? [start] : [])]);
    const unixMode = mode === MODE_SYMLINK ? MODE_SYMLINK | 0o777 : mode === MODE_EXECUTABLE ? mode : 0;
    const record = pack(
      [4, 0x02014b50],
      [2, unixMode ? MADE_ON_UNIX : 0],
      ...common(wide.length > 0, size),
      [2, stamp.length + wide.length],
      [4, 0],
      [2, Number(data.isText)],
      [4, mode === MODE_TREE ? 0x10 : unixMode * 0x10000],
      [4, Math.min(start, FULL_32)],
      name,
      stamp,
      wide,
    );
    count++;
    if ((directorySize += record.length) > LARGEST_DIRECTORY)
      throw limitExceeded('The commit has too many files for a ZIP file. Take a tar file.');
    if (records.push(record) === RECORDS_PER_CHUNK) directory.push(Buffer.concat(records.splice(0)));
  }
  yield* [...directory, ...records];
  yield endOfDirectory(count, directorySize, offset, Buffer.from(commit));
}

/** A file that deflate would not shrink is stored, and so is a link. */
function compress(content: Buffer, mode: number, data: Data): Buffer {
  const shorter = content.length > 0 && mode !== MODE_SYMLINK ? deflateRawSync(content) : content;
  const body = shorter.length < content.length ? shorter : content;
  data.method = body === content ? STORED : DEFLATED;
  data.crc = crc32(content);
  data.storedSize = body.length;
  data.isText &&= !hasEarlyNul(content);
  return body;
}

async function* deflated(pieces: Pieces, data: Data): AsyncGenerator<Buffer, void> {
  async function* checked(): AsyncGenerator<Buffer, void> {
    let isFirst = true;
    for await (const piece of pieces) {
      if (isFirst) data.isText = !hasEarlyNul(piece);
      isFirst = false;
      data.crc = crc32(piece, data.crc);
      yield piece;
    }
  }
  // A failure of the source destroys the deflater, and so surfaces in the loop.
  const deflater = pipeline(checked(), createDeflateRaw({ chunkSize: 128 * 1024 }), () => undefined);
  for await (const chunk of deflater as AsyncIterable<Buffer>) {
    data.storedSize += chunk.length;
    yield chunk;
  }
}

function endOfDirectory(count: number, size: number, start: number, comment: Buffer): Buffer {
  const shownCount = [2, Math.min(count, FULL_16)] as const;
  const end = pack(
    [4, 0x06054b50],
    [4, 0],
    shownCount,
    shownCount,
    [4, size],
    [4, Math.min(start, FULL_32)],
    [2, comment.length],
    comment,
  );
  if (count < FULL_16 && start < FULL_32) return end;
  const wideEnd = pack(
    [4, 0x06064b50],
    [8, 44],
    [2, ZIP64_VERSION],
    [2, ZIP64_VERSION],
    [8, 0],
    [8, count],
    [8, count],
    [8, size],
    [8, start],
  );
  return pack(wideEnd, [4, 0x07064b50], [4, 0], [8, start + size], [4, 1], end);
}

function zip64Extra(values: readonly number[]): Buffer {
  return values.length === 0
    ? Buffer.alloc(0)
    : pack([2, 1], [2, 8 * values.length], ...values.map((value): Field => [8, value]));
}

/** In the machine's zone, as Git has it. The format knows only the years 1980 to 2107. */
function dosTime(time: number): number {
  const [earliest, latest] = [new Date(1980, 0, 1).getTime(), new Date(2107, 11, 31).getTime()];
  const date = new Date(Math.min(Math.max(time * 1000, earliest), latest));
  const day = ((date.getFullYear() - 1980) << 9) | ((date.getMonth() + 1) << 5) | date.getDate();
  return day * 0x10000 + ((date.getHours() << 11) | (date.getMinutes() << 5) | (date.getSeconds() >> 1));
}

/** Numbers are little-endian. */
function pack(...fields: Field[]): Buffer {
  const bytes = Buffer.allocUnsafe(
    fields.reduce((sum, field) => sum + (Buffer.isBuffer(field) ? field.length : field[0]), 0),
  );
  let at = 0;
  for (const field of fields) {
    if (Buffer.isBuffer(field)) at += field.copy(bytes, at);
    else at = field[0] === 8 ? bytes.writeBigUInt64LE(BigInt(field[1]), at) : bytes.writeUIntLE(field[1], at, field[0]);
  }
  return bytes;
}
