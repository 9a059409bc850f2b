const COPY_FLAG = 0x80;
const DEFAULT_COPY_SIZE = 0x10000;

/** Below this a loop beats the call into `Buffer.copy`. */
const SHORT_COPY = 48;

/** Two sizes of up to ten bytes each. */
export const LONGEST_DELTA_HEADER = 20;

export interface DeltaHeader {
  readonly baseSize: number;
  readonly resultSize: number;
  readonly instructionsStart: number;
}

/** The two sizes that open a delta; undefined if they are cut short or absurd. */
export function parseDeltaHeader(delta: Buffer): DeltaHeader | undefined {
  let position = 0;
  const takeSize = (): number => {
    let size = 0;
    for (let weight = 1; position < delta.length && weight <= Number.MAX_SAFE_INTEGER; weight *= 128) {
      const byte = delta[position++] ?? 0;
      size += (byte & 0x7f) * weight;
      if (byte < 0x80) return size;
    }
    return NaN;
  };
  const baseSize = takeSize();
  const resultSize = takeSize();
  const isValid = Number.isSafeInteger(baseSize) && Number.isSafeInteger(resultSize);
  return isValid ? { baseSize, resultSize, instructionsStart: position } : undefined;
}

/**
 * Builds an object from its base and a delta (gitformat-pack); undefined if the delta is malformed or does not fit
 * the base. `allocate` is called only once the instructions are known to fill the size that the delta claims.
 */
export function applyDelta(base: Buffer, delta: Buffer, allocate: (size: number) => Buffer): Buffer | undefined {
  const header = checkDelta(base, delta);
  if (!header) return undefined;
  const result = allocate(header.resultSize);
  runInstructions(base, delta, header.instructionsStart, result);
  return result;
}

/** The header of a delta that is sound and fits the base. */
export function checkDelta(base: Buffer, delta: Buffer): DeltaHeader | undefined {
  const header = parseDeltaHeader(delta);
  if (header?.baseSize !== base.length) return undefined;
  return runInstructions(base, delta, header.instructionsStart, undefined) === header.resultSize ? header : undefined;
}

/** Returns the size of the output, or -1 at a bad instruction. Without a `result` it only measures. */
function runInstructions(base: Buffer, delta: Buffer, start: number, result: Buffer | undefined): number {
  // Within one piece of memory, a copy needs no view of its own.
  const shared = result && sharedMemory(base, result);
  const baseStart = shared ? base.byteOffset : 0;
  const resultStart = shared ? result.byteOffset : 0;
  let written = 0;
  for (let position = start; position < delta.length;) {
    const instruction = delta[position++] ?? 0;
    let source = delta;
    let offset = position;
    let size = instruction;
    if (instruction & COPY_FLAG) {
      source = base;
      offset = size = 0;
      if (instruction & 0x01) offset = delta[position++] ?? 0;
      if (instruction & 0x02) offset += (delta[position++] ?? 0) * 0x100;
      if (instruction & 0x04) offset += (delta[position++] ?? 0) * 0x10000;
      if (instruction & 0x08) offset += (delta[position++] ?? 0) * 0x1000000;
      if (instruction & 0x10) size = delta[position++] ?? 0;
      if (instruction & 0x20) size += (delta[position++] ?? 0) * 0x100;
      if (instruction & 0x40) size += (delta[position++] ?? 0) * 0x10000;
      size ||= DEFAULT_COPY_SIZE;
    } else {
      position += size;
    }
    if (size === 0 || position > delta.length || offset + size > source.length) return -1;
    if (shared && source === base) {
      shared.copyWithin(resultStart + written, baseStart + offset, baseStart + offset + size);
    } else if (result) {
      copyBytes(source, offset, size, result, written);
    }
    written += size;
  }
  return written;
}

function sharedMemory({ buffer }: Buffer, other: Buffer): Uint8Array | undefined {
  return buffer === other.buffer ? new Uint8Array(buffer) : undefined;
}

function copyBytes(source: Buffer, offset: number, size: number, target: Buffer, at: number): void {
  if (size > SHORT_COPY) target.set(new Uint8Array(source.buffer, source.byteOffset + offset, size), at);
  else for (let index = 0; index < size; index++) target[at + index] = source[offset + index] ?? 0;
}
