// A blob's signature has a bit set for each run of four bytes in its text. Runs of three would make it smaller, but
// most files of any size have all the three-letter parts of most words.
import { instantiate } from '../runtime/webassembly.js';
import { isAscii } from '../text/bytes.js';
import program from './generated/signature.js';
import type { Literals } from './literals.js';

const RUN_LENGTH = 4;
/** These two as in `signature.wat`. */
const FOLD = 0x20202020;
const MIXER = 0x9e3779b97f4a7c15n;
const FEWEST_BYTES = 16;
const MOST_BYTES = 128 * 1024;
const MARKS_BY_ROOT = 128;
const TEXT_BYTES_AT_ONCE = 32 * 1024;
/** It is halved for as long as no more than this share of its bits is then set. */
const FULLEST = 0.5;

/** Its bytes, one to a character: a string takes a fraction of the memory of a small array. */
export type Signature = string;

/** In place of a signature, for a blob that looks binary. */
export const BINARY: Signature = '';

/** Ends the signature of a legacy text's stored bytes, which tells only of ASCII but needs no guess at the encoding. */
export const ASCII_ONLY = '?';

interface Exports {
  readonly bits: { readonly value: number };
  readonly text: { readonly value: number };
  readonly mark: (length: number, mask: number) => void;
  readonly pack: (count: number) => number;
  readonly fold: (half: number) => void;
}

interface Engine {
  readonly run: Exports;
  readonly bits: Buffer;
  readonly text: Buffer;
}

let engine: Engine | undefined | null = null;

function startEngine(): Engine | undefined {
  const instance = instantiate(program);
  if (!instance) return undefined;
  const run = instance.exports as Exports;
  return {
    run,
    bits: Buffer.from(instance.memory, run.bits.value),
    text: Buffer.from(instance.memory, run.text.value),
  };
}

export class SignatureBuilder {
  #soFar = '';
  #ones = 0;

  private constructor(
    private readonly engine: Engine,
    private readonly byteLength: number,
  ) {}

  /** Undefined without WebAssembly. A search then reads each blob. */
  static for(textLength: number): SignatureBuilder | undefined {
    if (engine === null) engine = startEngine();
    // A longer text repeats itself more, and a smaller table of marks stays in the processor's cache.
    const bits = Math.min(textLength, MARKS_BY_ROOT * Math.sqrt(textLength), 8 * MOST_BYTES);
    const byteLength = Math.max(FEWEST_BYTES, 2 ** Math.ceil(Math.log2(bits / 8)));
    return engine && new SignatureBuilder(engine, byteLength);
  }

  add(piece: Buffer): void {
    const {
      engine: { run, text },
      byteLength,
    } = this;
    for (let start = 0; start + RUN_LENGTH <= piece.length; start += TEXT_BYTES_AT_ONCE - RUN_LENGTH) {
      const length = piece.copy(text, 0, start, start + TEXT_BYTES_AT_ONCE);
      text.writeDoubleLE(0, length);
      run.mark(length, 8 * byteLength - 1);
    }
    const bits = this.#restored();
    this.#ones = run.pack(8 * byteLength);
    this.#soFar = bits.toString('latin1', 0, byteLength);
  }

  finish(): Signature {
    const bits = this.#restored();
    let length = this.byteLength;
    for (let full = this.#ones / (8 * length); length > FEWEST_BYTES && (full *= 2 - full) <= FULLEST;)
      this.engine.run.fold((length /= 2));
    return length === this.#soFar.length ? this.#soFar : bits.toString('latin1', 0, length);
  }

  /** Other builders may have used the engine meanwhile. */
  #restored(): Buffer {
    const { bits } = this.engine;
    if (this.#soFar === '') bits.fill(0, 0, this.byteLength);
    else bits.write(this.#soFar, 'latin1');
    return bits;
  }
}

/** The test is false only for a text that cannot have the literals. */
export function signatureTest(literals: Literals, ignoreCase: boolean): (signature: Signature) => boolean {
  if (typeof literals !== 'string') {
    const tests = literals.parts.map((part) => signatureTest(part, ignoreCase));
    return literals.kind === 'all'
      ? (signature) => tests.every((test) => test(signature))
      : (signature) => tests.some((test) => test(signature));
  }
  const bytes = Buffer.from(literals);
  const [all, ascii]: [number[], number[]] = [[], []];
  for (let index = 0; index + RUN_LENGTH <= bytes.length; index++) {
    const hash = Number(BigInt.asUintN(24, (BigInt((bytes.readInt32LE(index) | FOLD) >>> 0) * MIXER) >> 32n));
    all.push(hash);
    if (isAscii(bytes.toString('latin1', index, index + RUN_LENGTH))) ascii.push(hash);
  }
  return (signature) => {
    const markLength = signature.length & ASCII_ONLY.length;
    for (const hash of ignoreCase || markLength > 0 ? ascii : all) {
      if ((signature.charCodeAt((hash >> 3) & (signature.length - markLength - 1)) & (1 << (hash & 7))) === 0)
        return false;
    }
    return true;
  };
}
