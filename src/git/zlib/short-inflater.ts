import { instantiate } from '../runtime/webassembly.js';
import program from './generated/inflate.js';

/** The module has room for no more, and for longer streams zlib is as quick. */
export const LARGEST_SHORT_OUTPUT = 32 * 1024;
const LARGEST_INPUT = 48 * 1024;

const [INVALID, END_OF_BLOCK, LITERAL] = [0x2000, 0x4000, 0x8000];

interface Exports {
  readonly symbols: { readonly value: number };
  readonly input: { readonly value: number };
  readonly output: { readonly value: number };
  readonly buildFixedTables: () => void;
  readonly inflate: (length: number, size: number) => number;
}

/** Runs `inflate.wat`, which takes half of zlib's time for a commit. */
export class ShortInflater {
  readonly #input: Buffer;
  /** Holds the last stream's bytes until the next. */
  readonly output: Buffer;
  readonly #inflate: Exports['inflate'];

  private constructor(exports: Exports, memory: ArrayBuffer) {
    const symbols = Buffer.from(memory, exports.symbols.value);
    for (const [index, entry] of symbolEntries().entries()) symbols.writeUInt32LE(entry >>> 0, 4 * index);
    exports.buildFixedTables();
    this.#input = Buffer.from(memory, exports.input.value, LARGEST_INPUT);
    this.output = Buffer.from(memory, exports.output.value, LARGEST_SHORT_OUTPUT);
    this.#inflate = exports.inflate;
  }

  static create(): ShortInflater | undefined {
    const instance = instantiate(program);
    return instance && new ShortInflater(instance.exports as Exports, instance.memory);
  }

  /** How much of the input the stream took up; 0 unless it is short, sound and of exactly this size. */
  run(input: Buffer, size: number): number {
    if (size > LARGEST_SHORT_OUTPUT) return 0;
    this.#input.set(input.length > LARGEST_INPUT ? input.subarray(0, LARGEST_INPUT) : input);
    return this.#inflate(Math.min(input.length, LARGEST_INPUT), size);
  }
}

/** RFC 1951, section 3.2.5, as `inflate.wat` wants it. */
function symbolEntries(): number[] {
  const ranges = (count: number, first: number, extraBitsOf: (index: number) => number): number[] => {
    let next = first;
    return Array.from({ length: count }, (_, index) => {
      const [value, extraBits] = [next, Math.max(0, extraBitsOf(index))];
      next += 1 << extraBits;
      return (value << 16) | (extraBits << 8);
    });
  };
  const literals = Array.from({ length: 256 }, (_, byte) => (byte << 16) | LITERAL);
  const lengths = [...ranges(28, 3, (index) => (index >> 2) - 1), 258 << 16, INVALID, INVALID];
  const distances = [...ranges(30, 1, (index) => (index >> 1) - 1), 0xffff << 16, 0xffff << 16];
  return [...literals, END_OF_BLOCK, ...lengths, ...distances];
}
