import { inflate, type Destination, type Inflated } from './inflate.js';
import type { WindowedFile } from '../files/windowed-file.js';

const LARGEST_FIRST_READ = 1024 * 1024;
/** Text of some length seldom deflates to more than this share of it. */
const TEXT_RATIO = 0.42;
const SMALLEST_GUESSED = 8 * 1024;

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
