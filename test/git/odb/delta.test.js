import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { applyDelta, parseDeltaHeader } from '../../../src/git/odb/pack/delta.js';
import { encodeDelta } from '../../support/packs.js';

/** Long enough for offsets of three bytes and for the copy whose size is left out. */
const BASE = Buffer.from(Array.from({ length: 0x22000 }, (_, index) => (index * 31 + (index >> 8)) % 251));
const allocate = (size) => Buffer.alloc(size, 0xff);

const insertion = fc.uint8Array({ minLength: 1, maxLength: 127 });
const copy = fc.tuple(
  fc.oneof(fc.nat(0x11000), fc.constantFrom(0, 0x100, 0x10000)),
  fc.oneof(fc.integer({ min: 1, max: 300 }), fc.constantFrom(0x100, 0xffff, 0x10000, 0x10001)),
);
const edits = fc.array(fc.oneof(insertion, copy), { minLength: 1 }).map((instructions) => {
  const result = Buffer.concat(
    instructions.map((part) => (Array.isArray(part) ? BASE.subarray(part[0], part[0] + part[1]) : part)),
  );
  return { instructions, result, delta: encodeDelta(BASE.length, result.length, instructions) };
});

test('any copies and insertions build what they describe', () => {
  fc.assert(fc.property(edits, ({ delta, result }) => applyDelta(BASE, delta, allocate).equals(result)));
});

test('a copy of size 0 means 0x10000', () => {
  const delta = Buffer.concat([encodeDelta(BASE.length, 0x10000, []), Buffer.from([0x80])]);
  expect(applyDelta(BASE, delta, allocate).equals(BASE.subarray(0, 0x10000))).toBe(true);
});

test('sizes are exact up to 2^53', () => {
  fc.assert(
    fc.property(fc.maxSafeNat(), fc.maxSafeNat(), (baseSize, resultSize) => {
      expect(parseDeltaHeader(encodeDelta(baseSize, resultSize, []))).toMatchObject({ baseSize, resultSize });
    }),
  );
});

test('a delta that is cut short, or claims another size, is refused before anything is allocated', () => {
  const spy = vi.fn(allocate);
  fc.assert(
    fc.property(
      edits,
      fc.nat(),
      fc.integer({ min: 1, max: 2 ** 31 - 1 }),
      ({ instructions, delta, result }, cut, more) => {
        for (const wrong of [
          delta.subarray(0, cut % delta.length),
          encodeDelta(BASE.length, result.length + more * 1024, instructions),
          encodeDelta(BASE.length + more, result.length, instructions),
          encodeDelta(BASE.length, 1, [[BASE.length + more - 1, 1]]),
          Buffer.concat([delta, Buffer.from([0])]),
        ]) {
          expect(applyDelta(BASE, wrong, spy)).toBeUndefined();
        }
      },
    ),
  );
  expect(spy).not.toHaveBeenCalled();
});
