import type { Steps } from './pacer.js';

/** How many turns of a loop make one step: where each only moves numbers, and where each looks something up. */
export const CHEAP_STEP = 2048;
export const COSTLY_STEP = 32;
const FRESH_BYTES_A_STEP = 512 * 1024;

/** Runs a tight loop over [0, count) in pieces. A loop inside a generator would be several times slower. */
export function* inSteps(count: number, run: (start: number, end: number) => void, step = CHEAP_STEP): Steps<void> {
  for (let start = 0; start < count; start += step) {
    run(start, Math.min(start + step, count));
    yield;
  }
}

export function forEachIndex(count: number, run: (index: number) => void, step = CHEAP_STEP): Steps<void> {
  const runPiece = (start: number, end: number): void => {
    for (let index = start; index < end; index++) run(index);
  };
  return inSteps(count, runPiece, step);
}

/** The system provides memory when it is first written to, at about a millisecond for each megabyte. */
export function* allocateInSteps(size: number): Steps<Buffer> {
  const buffer = Buffer.allocUnsafe(size);
  yield* inSteps(size, (start, end) => buffer.fill(0, start, end), FRESH_BYTES_A_STEP);
  return buffer;
}

export function* concatInSteps(chunks: readonly Buffer[]): Steps<Buffer> {
  const whole = Buffer.allocUnsafe(chunks.reduce((sum, { length }) => sum + length, 0));
  let position = 0;
  for (const chunk of chunks) {
    position += chunk.copy(whole, position);
    yield;
  }
  return whole;
}
