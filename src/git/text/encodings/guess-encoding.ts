import { isAscii } from 'node:buffer';
import { createRequire } from 'node:module';
import type Chardet from 'chardet';
import { toBuffer, type ByteString } from '../bytes.js';
import { runNow } from '../../runtime/pacer.js';
import { findCharset } from './charset.js';

/** Detection cannot pause, and more than this changes little. */
const SAMPLE_BYTES = 2048;
const BLOCK_BYTES = 32;
const WESTERN = 'windows-1252';
/** Other Latin alphabets must be this much likelier: on little text, the detector's lead is chance. */
const WESTERN_ADVANTAGE = 1.2;
const SURE = 50;
const LATIN = /^(?:iso-8859-[129]|windows-125[02478])$/;
const NOT_LEGACY = /^(?:ascii|utf-|iso-2022)/;
const NOT_TEXT = /[\ufffd\u0080-\u009f]/;
const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
const CUT_UTF8_SEQUENCE = /[\xc2-\xf4][\x80-\xbf]{0,2}$/;

interface Guess {
  readonly name: string;
  readonly confidence: number;
}

/**
 * The likeliest encoding of text that is not UTF-8. The detector counts letter sequences, and in source code English
 * would outvote the comments, so it is shown only the parts that tell.
 */
export function guessEncoding(bytes: Buffer): string {
  const parts = partsPastAscii(bytes);
  if (isDamagedUtf8(parts)) return 'utf-8';
  const sample = parts.join(' ');
  const words = sample.split(/[\0-\x2f\x3a-\x3f]/).filter((word) => /[\x80-\xff]/.test(word));
  const fits = ({ name }: Pick<Guess, 'name'>): boolean => {
    const charset = findCharset(name);
    return !!charset && parts.every((part) => !NOT_TEXT.test(runNow(charset.decode(toBuffer(part), true))));
  };

  const byWords = analyse(words.join(' '));
  // Accented letters stand alone among plain ones, while other scripts come in runs.
  const inRuns = sample.match(/[\x80-\xff]{2,}/g)?.join('').length ?? 0;
  const isOtherScript = inRuns > 3 && 2 * inRuns > sample.replace(/[^\x80-\xff]/g, '').length;
  const foreign = byWords.find(
    (guess) => !LATIN.test(guess.name) && (isOtherScript || guess.confidence > SURE) && fits(guess),
  );
  const hasLatinWords = words.filter((word) => /[a-z]{2}/.test(word)).length * 2 > words.length;
  if (foreign && (foreign.confidence > SURE || !hasLatinWords)) return foreign.name;

  const latin = analyse(sample).filter((guess) => LATIN.test(guess.name) && fits(guess));
  const western = latin.find(({ name }) => name === WESTERN)?.confidence ?? 0;
  const other = latin.find(({ confidence }) => confidence > WESTERN_ADVANTAGE * western);
  return other?.name ?? (fits({ name: WESTERN }) ? WESTERN : 'iso-8859-1');
}

/** A few stray bytes must not garble all the rest. Shift JIS can form as many sequences by chance as it has strays. */
function isDamagedUtf8(parts: readonly ByteString[]): boolean {
  let [sequences, strays] = [0, 0];
  for (const part of parts) {
    sequences += part.match(UTF8_SEQUENCE)?.length ?? 0;
    strays +=
      part
        .replace(UTF8_SEQUENCE, ' ')
        .replace(CUT_UTF8_SEQUENCE, '')
        .match(/[\x80-\xff]/g)?.length ?? 0;
  }
  return sequences > 0 && sequences >= 2 * strays - 1;
}

function analyse(sample: ByteString): Guess[] {
  const chardet = createRequire(import.meta.url)('chardet') as typeof Chardet;
  return chardet
    .analyse(toBuffer(sample))
    .map(({ name, confidence }) => ({ name: name === 'ISO-8859-1' ? WESTERN : name.toLowerCase(), confidence }))
    .filter(({ name }) => !NOT_LEGACY.test(name));
}

/** Runs of blocks that hold a byte past ASCII. Each starts with a whole character, and may end with a cut one. */
function partsPastAscii(bytes: Buffer): ByteString[] {
  const parts: ByteString[] = [];
  for (let start = 0, room = SAMPLE_BYTES; room > 0;) {
    start = nextBlockPastAscii(bytes, start);
    if (start >= bytes.length) break;
    let end = start + BLOCK_BYTES;
    while (end - start < room && !isAscii(bytes.subarray(end, end + BLOCK_BYTES))) end += BLOCK_BYTES;
    // One byte more, which may be the second of a character.
    parts.push(bytes.toString('latin1', start, end + 1));
    room -= end - start;
    start = end;
  }
  return parts;
}

function nextBlockPastAscii(bytes: Buffer, start: number): number {
  for (const stride of [1024 * BLOCK_BYTES, 32 * BLOCK_BYTES, BLOCK_BYTES]) {
    while (start < bytes.length && isAscii(bytes.subarray(start, start + stride))) start += stride;
  }
  return start;
}
