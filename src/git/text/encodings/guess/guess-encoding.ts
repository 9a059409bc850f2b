import { isAscii } from 'node:buffer';
import { toBuffer, type ByteString } from '../../bytes.js';
import { runNow } from '../../../runtime/pacer.js';
import { findCharset, knownCharset, REPLACEMENT_CHARACTER } from '../charset.js';
import { ALPHABETS } from './alphabets.js';
import { EAST_ASIAN } from './east-asian.js';
import { textCost } from './text-cost.js';

/** Guessing cannot pause, and more than this changes little. */
const SAMPLE_BYTES = 512;
/** Enough ASCII to see the rest of a word. */
const CONTEXT_BYTES = 8;
const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
/** Letters of few languages, and what Thai and the two-byte encodings most often form by chance. */
const RARE_SEQUENCE = /[\xc6-\xcd\xd2-\xd6\xda-\xdf][\x80-\xbf]/g;
/** In bits, as `textCost` counts. */
const DAMAGED_UTF8 = { rarity: 6, sequence: 7, rareSequence: 8, stray: 14 };

const CANDIDATES = [...ALPHABETS, ...EAST_ASIAN]
  .flatMap((language) => Object.entries(language.encodings).map(([name, rarity]) => ({ name, rarity, language })))
  .sort((a, b) => a.rarity - b.rarity);

/**
 * The likeliest encoding of text that is not UTF-8: each one's reading of it is priced as text of its languages. In
 * source code English would outvote the comments, so only the bytes past ASCII and their neighbours count.
 */
export function guessEncoding(bytes: Buffer): string {
  const sample = samplePastAscii(bytes);
  const [content, asciiCount] = [toBuffer(sample), sample.length - countPastAscii(sample)];
  const readings = new Map<string, string>();
  let best = { name: 'utf-8', cost: damagedUtf8Cost(sample) };
  for (const { name, rarity, language } of CANDIDATES) {
    const text = readings.get(name) ?? runNow(knownCharset(name).decode(content, true));
    readings.set(name, text);
    const cost = rarity + textCost(text, asciiCount, language, best.cost);
    if (cost < best.cost) best = { name, cost };
  }
  return best.name;
}

/** Whether an encoding is known, and has a character for each byte of what a guess would look at. */
export function fitsEncoding(bytes: Buffer, name: string): boolean {
  const charset = findCharset(name);
  if (!charset || charset.isWide) return false;
  return !runNow(charset.decode(toBuffer(samplePastAscii(bytes)), true)).includes(REPLACEMENT_CHARACTER);
}

/** A few stray bytes must not garble all the rest. Two-byte encodings form some sequences by chance. */
function damagedUtf8Cost(sample: ByteString): number {
  const sequences = sample.match(UTF8_SEQUENCE)?.length ?? 0;
  const strays = countPastAscii(sample.replace(UTF8_SEQUENCE, ''));
  if (sequences < 2 * strays - 1) return Infinity;
  const { rarity, sequence, rareSequence, stray } = DAMAGED_UTF8;
  return rarity + sequence * sequences + rareSequence * (sample.match(RARE_SEQUENCE)?.length ?? 0) + stray * strays;
}

function countPastAscii(bytes: ByteString): number {
  return bytes.replace(/[\0-\x7f]+/g, '').length;
}

/** The first runs of bytes past ASCII, each with the ASCII around it. It may end within a character. */
function samplePastAscii(bytes: Buffer): ByteString {
  let sample = '';
  for (let end = 0; sample.length < SAMPLE_BYTES;) {
    const next = nextPastAscii(bytes, end);
    if (next >= bytes.length) return `${sample}\n`;
    const start = Math.max(end, next - CONTEXT_BYTES);
    if (start > end) sample += '\n';
    const last = Math.min(bytes.length, next + SAMPLE_BYTES);
    for (end = next; end < last && !isAscii(bytes.subarray(end, end + CONTEXT_BYTES));) end += CONTEXT_BYTES;
    sample += bytes.toString('latin1', start, (end += CONTEXT_BYTES));
  }
  return sample.slice(0, SAMPLE_BYTES);
}

function nextPastAscii(bytes: Buffer, start: number): number {
  for (const stride of [32 * 1024, 1024, 32, 1]) {
    while (start < bytes.length && isAscii(bytes.subarray(start, start + stride))) start += stride;
  }
  return start;
}
