import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { constants, createInflate, inflateSync } from 'node:zlib';
import { corruptFile, GitError, systemCode } from '../runtime/errors.js';
import { InflateEngine } from './inflate-engine.js';
import { ShortInflater } from './short-inflater.js';

/** Output grows by at most this much at a time, so a size that a file merely claims allocates nothing. */
const LARGEST_CHUNK = 1024 * 1024;
const STREAM_CHUNK = 64 * 1024;

/** The best that deflate can do is 258 bytes for two bits. */
const GREATEST_RATIO = 1032;

const engine = InflateEngine.create();
const short = ShortInflater.create();

/** The input ended before the zlib stream did, the output passed its limit, or the stream is not zlib. */
export type InflateFailure = 'truncated' | 'too long' | 'invalid';

export interface Inflated {
  readonly output: Buffer;
  /** How much of the input the stream took up. */
  readonly inputUsed: number;
}

/** Whether so few compressed bytes could inflate to the size that a header claims. */
export function canInflateTo(size: number, compressedSize: number): boolean {
  return size <= compressedSize * GREATEST_RATIO;
}

/** Where output goes. `passing` is for bytes that are used at once: the next inflation may overwrite them. */
export type Destination = 'passing' | ((size: number) => Buffer);

let spare: Buffer | undefined;
const fresh = (size: number): Buffer => Buffer.allocUnsafe(size);

/** Inflates the zlib stream at the start of `input`, which should give `size` bytes and may not give more. */
export function inflate(input: Buffer, size: number, destination: Destination = fresh): Inflated | InflateFailure {
  const inputUsed = short?.run(input, size);
  if (short && inputUsed) {
    const passing = short.output.subarray(0, size);
    const output = destination === 'passing' ? passing : destination(size);
    if (output !== passing) output.set(passing);
    return { output, inputUsed };
  }
  if (!engine || size >= LARGEST_CHUNK) return inflateInChunks(input, size);
  // One spare byte lets zlib see the end of the stream.
  const output =
    destination === 'passing'
      ? (spare ??= Buffer.allocUnsafeSlow(LARGEST_CHUNK)).subarray(0, size + 1)
      : destination(size + 1);
  const failure = engine.run(input, output, true);
  if (failure) return failure === 'Z_BUF_ERROR' ? 'truncated' : 'invalid';
  if (engine.written > size) return 'too long';
  return { output: output.subarray(0, engine.written), inputUsed: engine.inputUsed };
}

function inflateInChunks(input: Buffer, size: number): Inflated | InflateFailure {
  const chunkSize = Math.max(constants.Z_MIN_CHUNK, Math.min(size + 1, LARGEST_CHUNK));
  try {
    const options = { chunkSize, maxOutputLength: Math.max(size, 1), info: true };
    // Node's types do not describe what `info` returns.
    const { buffer, engine: used } = inflateSync(input, options) as unknown as {
      buffer: Buffer;
      engine: { bytesWritten: number };
    };
    return buffer.length > size ? 'too long' : { output: buffer, inputUsed: used.bytesWritten };
  } catch (error) {
    return failureOf(error);
  }
}

/** The whole of a short and sound stream, in passing; undefined for any other. */
export function inflateIfShort(input: Buffer, size: number): Buffer | undefined {
  return short?.run(input, size) ? short.output.subarray(0, size) : undefined;
}

/** Up to `length` bytes from the start of a zlib stream, which may be cut short; undefined if it is not zlib. */
export function inflateStart(input: Buffer, length: number): Buffer | undefined {
  if (engine) {
    const output = Buffer.allocUnsafe(length);
    return engine.run(input, output, false) ? undefined : output.subarray(0, engine.written);
  }
  try {
    return inflateSync(input, { chunkSize: 1024, finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, length);
  } catch (error) {
    failureOf(error);
    return undefined;
  }
}

/** Streams the zlib stream that starts at `start` of an open file, which it closes. */
export async function* inflateFile(
  fd: number,
  start: number,
  file: string,
  onEnd?: (inputUsed: number) => void,
): AsyncGenerator<Buffer, void> {
  const source = createReadStream('', { fd, start, highWaterMark: STREAM_CHUNK });
  const inflater = createInflate({ chunkSize: STREAM_CHUNK });
  // A failure on either side destroys the inflater, and so surfaces in the loop below.
  pipeline(source, inflater, () => undefined);
  try {
    for await (const chunk of inflater) yield chunk as Buffer;
    onEnd?.(inflater.bytesWritten);
  } catch (error) {
    const code = systemCode(error);
    if (code?.startsWith('Z_'))
      throw corruptFile(file, 'CANNOT_INFLATE', `the data at offset ${start} does not inflate`);
    throw code ? new GitError('UNREADABLE', `Cannot read ${file}: ${code}.`, { file }) : error;
  } finally {
    source.destroy();
  }
}

function failureOf(error: unknown): InflateFailure {
  const code = systemCode(error);
  if (code === 'Z_BUF_ERROR') return 'truncated';
  if (code === 'ERR_BUFFER_TOO_LARGE') return 'too long';
  if (code?.startsWith('Z_')) return 'invalid';
  throw error;
}
