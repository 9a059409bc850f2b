// What the two threads that sign a batch of blobs have in common.
import { isUtf8 } from 'node:buffer';
import type { PackData } from '../odb/pack/pack-data.js';
import { valueOrFailure } from '../runtime/errors.js';
import { isBinaryBlob } from '../text/encodings/text-encoding.js';
import { findByteOrderMark } from '../text/encodings/byte-order-marks.js';
import { ASCII_ONLY, BINARY, SignatureBuilder, type Signature } from './signature.js';

export interface SignTask {
  /** Shared: the index of the next blob that nobody has taken. */
  readonly next: Int32Array;
  readonly packs: readonly { readonly path: string; readonly inode: number }[];
  /** Both by blob. */
  readonly packNumbers: readonly number[];
  readonly offsets: readonly number[];
  readonly isSha1: boolean;
  readonly largestBlob: number;
  readonly cacheBytes: number;
}

/** The index of a blob that is now this thread's, or -1. */
export function claimNext({ next, offsets }: Pick<SignTask, 'next' | 'offsets'>): number {
  const index = Atomics.add(next, 0, 1);
  return index < offsets.length ? index : -1;
}

/** Undefined for whatever is large or odd. */
export function signEntry(
  task: SignTask,
  index: number,
  packOf: (number: number) => PackData | undefined,
): Signature | undefined {
  const signature = valueOrFailure(() => {
    const [data, offset = 0] = [packOf(task.packNumbers[index] ?? -1), task.offsets[index]];
    if (!data || data.objectSizeOf(data.entryAt(offset)) > task.largestBlob) return undefined;
    const { type, content } = data.readAt(offset, undefined, true);
    return type === 'blob' ? signContent(content) : undefined;
  });
  return typeof signature === 'string' ? signature : undefined;
}

/** Undefined for UTF-16 and UTF-32, which have to be decoded first. */
export function signContent(content: Buffer): Signature | undefined {
  if (isBinaryBlob(content)) return BINARY;
  const isPlain = isUtf8(content);
  const builder = isPlain || !findByteOrderMark(content) ? SignatureBuilder.for(content.length) : undefined;
  builder?.add(content);
  return builder && builder.finish() + (isPlain ? '' : ASCII_ONLY);
}
