// POSIX's pax format, with the choices of `git archive`, so that the bytes are the same. No library takes names that are
// not UTF-8, or writes a global header.
import type { Oid } from '../hash/hash.js';
import { MODE_FILE, MODE_SYMLINK, MODE_TREE } from '../objects/tree.js';
import { limitExceeded } from '../runtime/errors.js';
import { toBuffer, type ByteString } from '../text/bytes.js';
import type { ArchiveEntry } from './entries.js';

const BLOCK = 512;
const RECORD = 20 * BLOCK;
const LONGEST_NAME = 100;
const LONGEST_PREFIX = 155;
/** Eleven octal digits. */
const LARGEST_NUMBER = 8 ** 11 - 1;
const ZEROS = Buffer.alloc(RECORD + 2 * BLOCK);

interface Header {
  readonly type: 'g' | 'x' | '0' | '2' | '5';
  readonly name: ByteString;
  readonly prefix?: ByteString;
  readonly link?: ByteString;
  readonly mode: number;
  readonly size: number;
}

export interface TarOptions {
  readonly commit: Oid;
  /** In seconds since 1970. */
  readonly time: number;
  readonly umask: number;
}

export async function* writeTar(
  entries: AsyncIterable<ArchiveEntry>,
  { commit, time, umask }: TarOptions,
): AsyncGenerator<Buffer, void> {
  const shownTime = Math.min(time, LARGEST_NUMBER);
  let length = 0;
  const counted = (bytes: Buffer): Buffer => ((length += bytes.length), bytes);
  const padding = (): Buffer => counted(ZEROS.subarray(0, -length & (BLOCK - 1)));
  const extension = (type: 'g' | 'x', name: string, records: ByteString): Buffer[] => [
    counted(headerBlock({ type, name, mode: 0o666, size: records.length }, shownTime)),
    counted(toBuffer(records)),
    padding(),
  ];

  yield* extension(
    'g',
    'pax_global_header',
    record('comment', commit) + (time > shownTime ? record('mtime', `${time}`) : ''),
  );
  for await (const entry of entries) {
    const { header, records } = describe(entry, umask);
    if (records !== '') yield* extension('x', `${entry.oid}.paxheader`, records);
    yield counted(headerBlock(header, shownTime));
    if (header.type !== '0') continue;
    if (typeof entry.content !== 'function') yield counted(entry.content);
    else for await (const piece of entry.content()) yield counted(piece);
    yield padding();
  }
  // At least two empty blocks, and whole records.
  yield ZEROS.subarray(0, Math.ceil((length + 2 * BLOCK) / RECORD) * RECORD - length);
}

/** What does not fit in the header goes to the records of an extended one. */
function describe(
  { path, mode, oid, size, content }: ArchiveEntry,
  umask: number,
): { header: Header; records: ByteString } {
  const place = splitName(path);
  let records = place ? '' : record('path', path);
  const names = place ?? { name: `${oid}.data` };
  if (mode === MODE_TREE) return { header: { type: '5', mode: 0o777 & ~umask, size: 0, ...names }, records };
  if (mode !== MODE_SYMLINK) {
    if (size > LARGEST_NUMBER) records += record('size', `${size}`);
    const permissions = (mode === MODE_FILE ? 0o666 : 0o777) & ~umask;
    return { header: { type: '0', mode: permissions, size: size > LARGEST_NUMBER ? 0 : size, ...names }, records };
  }
  if (typeof content === 'function') throw limitExceeded(`The link ${oid} has a target of ${size} bytes.`);
  const target = content.toString('latin1');
  if (size > LONGEST_NAME) records += record('linkpath', target);
  const link = size > LONGEST_NAME ? `see ${oid}.paxheader` : target;
  return { header: { type: '2', mode: 0o777, size: 0, link, ...names }, records };
}

function splitName(path: ByteString): { name: ByteString; prefix?: ByteString } | undefined {
  if (path.length <= LONGEST_NAME) return { name: path };
  const slash = path.lastIndexOf('/', Math.min(path.length - 2, LONGEST_PREFIX - 1));
  return slash > 0 && path.length - slash - 1 <= LONGEST_NAME
    ? { prefix: path.slice(0, slash), name: path.slice(slash + 1) }
    : undefined;
}

/** It starts with its own length, which counts those digits too. */
function record(key: string, value: ByteString): ByteString {
  const rest = ` ${key}=${value}\n`;
  const digits = String(rest.length + String(rest.length).length).length;
  return `${rest.length + digits}${rest}`;
}

function headerBlock({ type, name, prefix = '', link = '', mode, size }: Header, time: number): Buffer {
  const block = Buffer.allocUnsafe(BLOCK).fill(0);
  const octal = (value: number, digits: number): string => `${value.toString(8).padStart(digits, '0')}\0`;
  const zero = octal(0, 7);
  block.write(name, 0, 'latin1');
  block.write(
    `${octal(mode, 7)}${zero}${zero}${octal(size, 11)}${octal(time, 11)}        ${type}${link}`,
    100,
    'latin1',
  );
  block.write(`ustar\x0000${'root'.padEnd(32, '\0').repeat(2)}${zero}${zero}${prefix}`, 257, 'latin1');
  let sum = 0;
  for (let index = 0; index < BLOCK; index++) sum += block[index] ?? 0;
  block.write(octal(sum, 7), 148, 'latin1');
  return block;
}
