import { knownCharset, type Charset } from '../../text/encodings/charset.js';
import { isAscii, toBuffer } from '../../text/bytes.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { FileComparison } from '../file-comparison.js';
import type { Hunk } from './hunks.js';

/** Deleted lines, or lines of the new version. */
const RUN_OF_ONE_SIDE = /(?:-[^\n]*\n){1,1024}|(?:[^-][^\n]*\n){1,1024}/g;

export interface DecodedHunk extends Omit<Hunk, 'heading' | 'body'> {
  readonly heading: string;
  readonly body: string;
}

/** Each line reads as in the text of its own version, so both sides of a change of encoding are right. */
export async function decodeHunks(
  view: RepositoryView,
  comparison: FileComparison,
  hunks: readonly Hunk[],
  pacer: Pacer,
): Promise<readonly DecodedHunk[]> {
  if (hunks.every(({ heading, body }) => isAscii(heading) && isAscii(body))) return hunks;
  const before = knownCharset(await comparison.before.encoding(view));
  const after = knownCharset(await comparison.after.encoding(view));
  // UTF-16 with no early NUL passes for text in Git, but its bytes do not divide into lines.
  return before.isWide || after.isWide ? [] : pacer.run(decodeSides(hunks, before, after));
}

function* decodeSides(hunks: readonly Hunk[], before: Charset, after: Charset): Steps<DecodedHunk[]> {
  const decoded: DecodedHunk[] = [];
  for (const hunk of hunks) {
    let body = '';
    for (const [run] of hunk.body.matchAll(RUN_OF_ONE_SIDE)) {
      body += yield* (run.startsWith('-') ? before : after).decode(toBuffer(run));
    }
    decoded.push({ ...hunk, heading: yield* before.decode(toBuffer(hunk.heading), true), body });
  }
  return decoded;
}
