import { isUtf8 } from 'node:buffer';
import type { Charset } from '../../text/encodings/charset.js';
import { guessEncoding } from '../../text/encodings/guess-encoding.js';
import { detectedCharset } from '../../text/encodings/text-encoding.js';
import { decodeUtf8, toBuffer, type ByteString } from '../../text/bytes.js';
import type { Steps } from '../../runtime/pacer.js';
import type { Hunk } from './hunks.js';

/** Deleted lines, or lines of the new version. */
const RUN_OF_ONE_SIDE = /(?:-[^\n]*\n){1,1024}|(?:[^-][^\n]*\n){1,1024}/g;

export interface DecodedHunk extends Omit<Hunk, 'heading' | 'body'> {
  readonly heading: string;
  readonly body: string;
}

/** Old and new lines are judged apart, so that both sides of a conversion to UTF-8 read rightly. */
export function* decodeHunks(hunks: readonly Hunk[]): Steps<DecodedHunk[]> {
  const legacy = yield* findLegacySides(hunks);
  const decoded: DecodedHunk[] = [];
  for (const hunk of hunks) {
    let body = '';
    for (const [run] of hunk.body.matchAll(RUN_OF_ONE_SIDE)) {
      const charset = legacy.get(sideOf(run));
      body += charset ? yield* charset.decode(toBuffer(run)) : decodeUtf8(run);
      yield;
    }
    decoded.push({ ...hunk, heading: decodeUtf8(hunk.heading), body });
  }
  return decoded;
}

/** The sides that are not UTF-8. They share one guess, since more text makes a better one. */
function* findLegacySides(hunks: readonly Hunk[]): Steps<Map<string, Charset>> {
  const sides = new Set<string>();
  const samples: Buffer[] = [];
  for (const { body } of hunks) {
    for (const [run] of body.matchAll(RUN_OF_ONE_SIDE)) {
      const bytes = toBuffer(run);
      if (!isUtf8(bytes)) {
        sides.add(sideOf(run));
        samples.push(bytes);
      }
      yield;
    }
  }
  if (samples.length === 0) return new Map();
  const charset = detectedCharset(guessEncoding(Buffer.concat(samples)));
  return new Map([...sides].map((side) => [side, charset]));
}

function sideOf(run: ByteString): 'old' | 'new' {
  return run.startsWith('-') ? 'old' : 'new';
}
