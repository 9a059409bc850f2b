import { inflate, type Inflated } from './inflate.js';
import type { WindowedFile } from '../files/windowed-file.js';

const LARGEST_FIRST_READ = 1024 * 1024;

/** Inflates the stream at `start`, whose compressed length is not recorded, to exactly `size` bytes. */
export function inflateAt(file: WindowedFile, start: number, size: number): Inflated {
  const available = file.size - start;
  // Deflate seldom grows its input by more than this. Where it has, or the first read was capped, read more.
  for (let length = Math.min(size + Math.ceil(size / 8) + 64, LARGEST_FIRST_READ); ; length *= 4) {
    file.resources.counters.inflations++;
    const result = inflate(file.passingBytes(start, Math.min(length, available)), size);
    if (result === 'truncated' && length < available) continue;
    if (result === 'truncated' || result === 'invalid') {
      throw file.corrupt('CANNOT_INFLATE', `the data at offset ${start} does not inflate`);
    }
    if (result !== 'too long' && result.output.length === size) return result;
    throw file.corrupt('WRONG_SIZE', `the data at offset ${start} does not have the ${size} bytes that it claims`);
  }
}
