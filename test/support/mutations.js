import fc from 'fast-check';
import { GitError } from '../../src/git/runtime/errors.js';

/** How many cases to try: `quick` in `npm test`, and that many for every 200 of FUZZ_RUNS. */
export function runs(quick) {
  return { numRuns: Math.ceil(quick * Math.max(1, Number(process.env.FUZZ_RUNS ?? 0) / 200)) };
}

/** Bytes that parsers treat specially, and numbers at the edges of their ranges. */
const TELLING = [
  '\0',
  '\n',
  ' ',
  '\\',
  '"',
  '^',
  '\x7f',
  '\x80',
  '\xff',
  '\0\0\0\0',
  '\x7f\xff\xff\xff',
  '\x80\0\0\0',
  '\xff'.repeat(12),
];

const EDITS = {
  flip: (bytes, at, value) =>
    Buffer.from(bytes).fill(bytes[at] ^ (1 << (value % 8)), at, Math.min(at + 1, bytes.length)),
  overwrite: (bytes, at, value) => splice(bytes, at, telling(value).length, telling(value)),
  insert: (bytes, at, value) => splice(bytes, at, 0, telling(value)),
  remove: (bytes, at, value) => splice(bytes, at, 1 + (value % 24), Buffer.alloc(0)),
  copy: (bytes, at, value) => splice(bytes, at, 8, bytes.subarray(value % bytes.length).subarray(0, 8)),
  cut: (bytes, at) => bytes.subarray(0, at),
};

const telling = (value) => Buffer.from(TELLING[value % TELLING.length], 'latin1');
const splice = (bytes, at, length, added) => Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + length)]);

/** Copies of `sound` with up to three edits. Those that keep the length come oftener, as they get past size checks. */
export function mutationsOf(sound) {
  const kind = fc.constantFrom('flip', 'flip', 'flip', 'overwrite', 'overwrite', 'copy', ...Object.keys(EDITS));
  const place = fc.oneof(fc.noBias(fc.nat(sound.length - 1)), fc.nat(Math.min(sound.length - 1, 100)));
  return fc
    .array(fc.tuple(kind, place, fc.nat()), { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce((bytes, [name, at, value]) => (at < bytes.length ? EDITS[name](bytes, at, value) : bytes), sound),
    );
}

/** The value, or a typed failure with one of these codes. Any other exception is a fault of the parser. */
export async function valueOrDamage(read, codes = ['CORRUPT_DATA']) {
  try {
    return await read();
  } catch (error) {
    if (error instanceof GitError && codes.includes(error.code)) return error;
    throw error;
  }
}
