import { promisify } from 'node:util';
import { constants, deflate } from 'node:zlib';
import { systemCode } from '../../runtime/errors.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import type { FileComparison } from '../file-comparison.js';
import { tooLong } from './hunks.js';

/** RFC 1924's. */
const BASE_85 = Buffer.from('0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~');
/** A line starts with a letter that says how many bytes it holds. */
const LINE_LENGTHS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const LINES_PER_STEP = 512;

/** The body of `git diff --binary`: the new content, then the old for `git apply -R`. Both are whole, never deltas. */
export async function binaryPatch({ before, after }: FileComparison, maxBytes: number, pacer: Pacer): Promise<string> {
  let text = 'GIT binary patch\n';
  for (const side of [after, before]) {
    const content = await side.content();
    const options = { level: constants.Z_BEST_SPEED, maxOutputLength: maxBytes };
    const deflated = await promisify(deflate)(content, options).catch((error: unknown) => {
      throw systemCode(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLong(maxBytes) : error;
    });
    text += `literal ${content.length}\n${await pacer.run(encodeLines(deflated))}\n`;
    if (text.length > maxBytes) throw tooLong(maxBytes);
  }
  return text;
}

function* encodeLines(bytes: Buffer): Steps<string> {
  const padded = Buffer.concat([bytes], 4 * Math.ceil(bytes.length / 4));
  const lineCount = Math.ceil(bytes.length / LINE_LENGTHS.length);
  const output = Buffer.allocUnsafe((5 * padded.length) / 4 + 2 * lineCount);
  for (let line = 0, written = 0; line < lineCount; line++) {
    const start = line * LINE_LENGTHS.length;
    const end = Math.min(start + LINE_LENGTHS.length, bytes.length);
    output[written++] = LINE_LENGTHS.charCodeAt(end - start - 1);
    for (let at = start; at < end; at += 4, written += 5) {
      for (let digit = 4, value = padded.readUInt32BE(at); digit >= 0; digit--, value = Math.floor(value / 85)) {
        output[written + digit] = BASE_85[value % 85] ?? 0;
      }
    }
    output[written++] = 0x0a;
    if (line % LINES_PER_STEP === 0) yield;
  }
  return output.toString('latin1');
}
