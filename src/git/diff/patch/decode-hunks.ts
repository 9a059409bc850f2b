import { isUtf8 } from 'node:buffer';
import { guessEncoding } from '../../objects/guess-encoding.js';
import { decodeDetected } from '../../objects/text-encoding.js';
import { decodeUtf8, isAscii, toBuffer, type ByteString } from '../../support/bytes.js';
import type { Steps } from '../../support/pacer.js';
import type { Hunk } from './hunks.js';

const ADDED_LINES = /(?<![^\n])\+[^\n]*/g;
const DELETED_LINES = /(?<![^\n])-[^\n]*/g;

export interface DecodedHunk extends Omit<Hunk, 'heading' | 'body'> {
  readonly heading: string;
  readonly body: string;
}

/** Old and new lines are judged apart, so that both sides of a conversion to UTF-8 read rightly. */
export function* decodeHunks(hunks: readonly Hunk[]): Steps<DecodedHunk[]> {
  const all = hunks.map(({ body }) => body).join('');
  const isPlain = isUtf8(toBuffer(all));
  const decodeOld = isPlain ? decodeUtf8 : decoderFor(all.replace(ADDED_LINES, ''));
  yield;
  const decodeNew = isPlain ? decodeUtf8 : decoderFor(all.replace(DELETED_LINES, ''));
  const decoded: DecodedHunk[] = [];
  for (const hunk of hunks) {
    let body = '';
    for (const [part] of isPlain ? [[hunk.body] as const] : hunk.body.matchAll(/[^\n]*\n/g)) {
      body += isAscii(part) ? part : part.startsWith('-') ? decodeOld(part) : decodeNew(part);
      yield;
    }
    decoded.push({ ...hunk, heading: decodeUtf8(hunk.heading), body });
  }
  return decoded;
}

function decoderFor(lines: ByteString): (line: ByteString) => string {
  const bytes = toBuffer(lines);
  if (isUtf8(bytes)) return decodeUtf8;
  const encoding = guessEncoding(bytes);
  return (line) => decodeDetected(toBuffer(line), encoding);
}
