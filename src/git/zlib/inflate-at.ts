import type { Steps } from '../runtime/pacer.js';
import { InflateEngine } from './inflate-engine.js';
import { inflate, type Destination, type Inflated } from './inflate.js';
import type { WindowedFile } from '../files/windowed-file.js';

const LARGEST_FIRST_READ = 1024 * 1024;
/** Text of some length seldom deflates to more than this share of it. */
const TEXT_RATIO = 0.42;
const SMALLEST_GUESSED = 8 * 1024;
const INPUT_PER_STEP = 64 * 1024;
const OUTPUT_PER_STEP = 256 * 1024;

/** Inflates the stream at `start`, whose compressed length is not recorded, to exactly `size` bytes. */
export function inflateAt(
  file: WindowedFile,
  start: number,
  size: number,
  destination?: Destination,
  mayBeText = false,
): Inflated {
  const available = file.size - start;
  // Deflate seldom grows its input by more than this. Where it has, or the first read was too short, read more.
  const likely = mayBeText && size > SMALLEST_GUESSED ? size * TEXT_RATIO : size + size / 8;
  for (let length = Math.min(Math.ceil(likely) + 64, LARGEST_FIRST_READ); ; length *= 4) {
    file.resources.counters.inflations++;
    const result = inflate(file.passingBytes(start, Math.min(length, available)), size, destination);
    if (result === 'truncated' && length < available) continue;
    if (result === 'truncated' || result === 'invalid') {
      throw file.corrupt('CANNOT_INFLATE', `the data at offset ${start} does not inflate`);
    }
    if (result !== 'too long' && result.output.length === size) return result;
    throw file.corrupt('WRONG_SIZE', `the data at offset ${start} does not have the ${size} bytes that it claims`);
  }
}

/** The same in steps, for a size that the caller has bounded. */
export function* inflateInSteps(file: WindowedFile, start: number, size: number): Steps<Buffer> {
  const engine = size > OUTPUT_PER_STEP ? InflateEngine.create() : undefined;
  if (engine) {
    const output = Buffer.allocUnsafeSlow(size + 1);
    for (let [read, written] = [start, 0]; read < file.size && written <= size; yield) {
      const input = file.passingBytes(read, Math.min(INPUT_PER_STEP, file.size - read));
      // Asking for the end fails unless the stream has ended, with the right checksum.
      if (engine.goOn(input, output.subarray(written, written + OUTPUT_PER_STEP), written === size)) break;
      if (written === size && engine.written === 0) return output.subarray(0, size);
      if (engine.inputUsed + engine.written === 0) break;
      read += engine.inputUsed;
      written += engine.written;
    }
  }
  return inflateAt(file, start, size).output;
}
