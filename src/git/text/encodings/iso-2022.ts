import type { Steps } from '../../runtime/pacer.js';

const CHARACTERS_PER_STEP = 16 * 1024;
const ESCAPE = 0x1b;
const SHIFT_OUT = 0x0e;
const SHIFT_IN = 0x0f;
const HIGH_BIT = 0x80;

/** A set of characters, and how its seven-bit codes are written in an eight-bit encoding. */
interface CodeSet {
  readonly encoding: string;
  readonly width: number;
  readonly prefix?: number;
}

const ASCII = undefined;
const JIS_X_0208 = { encoding: 'eucjp', width: 2 };
const GB_2312 = { encoding: 'gbk', width: 2 };
const KS_X_1001 = { encoding: 'euckr', width: 2 };

/** By the bytes after the escape (RFC 1468, 1554, 1557 and 1922). One with `)` is used only after a shift. */
const DESIGNATIONS = new Map<string, CodeSet | undefined>([
  ['(B', ASCII],
  ['(J', ASCII],
  ['(I', { encoding: 'eucjp', width: 1, prefix: 0x8e }],
  ['$@', JIS_X_0208],
  ['$B', JIS_X_0208],
  ['$(O', JIS_X_0208],
  ['$(Q', JIS_X_0208],
  ['$(D', { encoding: 'eucjp', width: 2, prefix: 0x8f }],
  ['$A', GB_2312],
  ['$)A', GB_2312],
  ['$(C', KS_X_1001],
  ['$)C', KS_X_1001],
]);

/**
 * ISO-2022-JP with its extensions, -KR and -CN, none of which iconv-lite has. Each is a seven-bit spelling of
 * encodings that it does have, so only the escapes are read here. Node's own decoder takes plain -JP alone.
 */
export function* decodeIso2022(
  bytes: Buffer,
  decodeAs: (encoding: string, bytes: Buffer) => Steps<string>,
  isCut = false,
): Steps<string> {
  let text = '';
  let encoding = 'eucjp';
  const pending = Buffer.allocUnsafe(2 * bytes.length);
  let length = 0;
  let main: CodeSet | undefined;
  // -KR names its set once at the top of a text, and an author's name may be decoded without that.
  let shifted: CodeSet | undefined = KS_X_1001;
  let isShifted = false;

  for (let position = 0, count = 1; position < bytes.length; count++) {
    if (count % CHARACTERS_PER_STEP === 0) yield;
    const byte = bytes[position] ?? 0;
    const set = isShifted ? shifted : main;
    if (byte === ESCAPE) {
      const following = bytes.toString('latin1', position + 1, position + 4);
      const name = [following.slice(0, 2), following].find((candidate) => DESIGNATIONS.has(candidate));
      if (name === undefined && isCut && following.length < 3) break;
      if (name === undefined) pending[length++] = byte;
      else if (name.includes(')')) shifted = DESIGNATIONS.get(name);
      else main = DESIGNATIONS.get(name);
      position += 1 + (name?.length ?? 0);
    } else if (byte === SHIFT_OUT || byte === SHIFT_IN) {
      isShifted = byte === SHIFT_OUT;
      position++;
    } else if (!set || byte <= 0x20 || byte >= 0x7f) {
      // No encoding here has a character that starts with 0xFF.
      pending[length++] = byte < HIGH_BIT ? byte : 0xff;
      position++;
    } else {
      if (isCut && position + set.width > bytes.length) break;
      if (set.encoding !== encoding) {
        text += yield* decodeAs(encoding, pending.subarray(0, length));
        [encoding, length] = [set.encoding, 0];
      }
      if (set.prefix) pending[length++] = set.prefix;
      for (let left = set.width; left > 0; left--) pending[length++] = (bytes[position++] ?? 0) | HIGH_BIT;
    }
  }
  return text + (yield* decodeAs(encoding, pending.subarray(0, length)));
}
