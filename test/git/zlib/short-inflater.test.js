import { constants, deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ShortInflater } from '../../../src/git/zlib/short-inflater.js';

const RUNS = { seed: Number(process.env.TEST_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 400) };
const inflater = ShortInflater.create();

/** Pieces that repeat at every distance, with bytes of very unequal frequency, which makes for long codes. */
const content = fc
  .tuple(
    fc.array(fc.uint8Array({ maxLength: 300, size: 'max' }), { minLength: 1, maxLength: 12 }),
    fc.array(fc.tuple(fc.nat(), fc.nat(12)), { maxLength: 60, size: 'max' }),
  )
  .map(([pieces, picks]) =>
    Buffer.concat(
      picks.flatMap(([index, run]) => [pieces[index % pieces.length], Buffer.alloc((2 ** run) >> 3, run)]),
    ).subarray(0, 32 * 1024),
  );
const options = fc.record({
  level: fc.nat(9),
  memLevel: fc.integer({ min: 1, max: 9 }),
  strategy: fc.constantFrom(constants.Z_DEFAULT_STRATEGY, constants.Z_FIXED, constants.Z_HUFFMAN_ONLY, constants.Z_RLE),
});

test('gives back what zlib has deflated, and says where the stream ends', () => {
  fc.assert(
    fc.property(content, options, (bytes, how) => {
      const stream = deflateSync(bytes, how);
      const followed = Buffer.concat([stream, stream.subarray(0, 40)]);
      expect(inflater.run(followed, bytes.length)).toBe(stream.length);
      expect(inflater.output.subarray(0, bytes.length).equals(bytes)).toBe(true);
      expect([inflater.run(followed, bytes.length + 1), inflater.run(stream.subarray(0, -1), bytes.length)]).toEqual([
        0, 0,
      ]);
    }),
    RUNS,
  );
});

test('accepts no damaged stream that zlib refuses', () => {
  fc.assert(
    fc.property(
      content,
      options,
      fc.array(fc.oneof(fc.nat(600), fc.nat()), { minLength: 8, maxLength: 8 }),
      (bytes, how, bits) => {
        const sound = deflateSync(bytes, how);
        for (const bit of bits) {
          const stream = Buffer.from(sound);
          stream[(bit >> 3) % stream.length] ^= 1 << (bit & 7);
          if (inflater.run(stream, bytes.length) > 0)
            expect(inflateSync(stream).equals(inflater.output.subarray(0, bytes.length))).toBe(true);
        }
        expect(inflater.run(sound, bytes.length)).toBe(sound.length);
      },
    ),
    RUNS,
  );
});
