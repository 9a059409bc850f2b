import { asGitError, FileVanishedError, shouldRetry, whileReading, type GitError } from '../runtime/errors.js';
import { startObjectHash, type Oid } from '../hash/hash.js';
import { Pacer } from '../runtime/pacer.js';
import { concatInSteps } from '../runtime/steps.js';
import type { ObjectCopy } from './object-source.js';
import { hashMismatch, noteFailure, placeOf, type ObjectDatabase } from './object-database.js';

/** Up to here one synchronous read is quicker than a stream, and short enough not to hold up other requests. */
const LARGEST_UNSTREAMED = 1024 * 1024;

export interface ByteRange {
  readonly start: number;
  /** Exclusive, and may lie past the end of the object. */
  readonly end: number;
}

export const WHOLE_OBJECT: ByteRange = { start: 0, end: Infinity };

/**
 * An object's content, or part of it, in bounded memory unless it is stored as a delta. A read that reaches the end
 * is checked against the object's name before its last chunk comes out, so damage never passes for a whole object.
 */
export function streamContent(
  odb: ObjectDatabase,
  oid: Oid,
  range: ByteRange = WHOLE_OBJECT,
  signal?: AbortSignal,
): AsyncGenerator<Buffer> {
  return fromAnyCopy(odb, oid, range, signal, undefined);
}

/** Nothing is given out before the end, so damage that shows late still leaves the other copies to try. */
export async function readContent(
  odb: ObjectDatabase,
  oid: Oid,
  range: ByteRange = WHOLE_OBJECT,
  signal?: AbortSignal,
): Promise<Buffer> {
  let chunks: Buffer[] = [];
  for await (const chunk of fromAnyCopy(odb, oid, range, signal, () => (chunks = []))) chunks.push(chunk);
  return chunks.length === 1 && chunks[0] ? chunks[0] : new Pacer(signal).run(concatInSteps(chunks));
}

/** Once a chunk has come out, another copy can be tried only if the caller can `startOver`. */
async function* fromAnyCopy(
  odb: ObjectDatabase,
  oid: Oid,
  range: ByteRange,
  signal: AbortSignal | undefined,
  startOver: (() => void) | undefined,
): AsyncGenerator<Buffer> {
  let hasYielded = false;
  const failures = new Map<string, GitError>();
  for (let attempt = 1; ; attempt++) {
    const opened = odb.withCopy(oid, (copy) => {
      const failure = failures.get(placeOf(copy));
      if (failure) throw failure;
      return { copy, chunks: chunksOf(odb, copy, range, signal) };
    });
    if (!opened) throw odb.missing(oid);
    try {
      for await (const chunk of opened.chunks) {
        hasYielded = true;
        yield chunk;
      }
      return;
    } catch (error) {
      signal?.throwIfAborted();
      const failure = noteFailure(opened.copy, asGitError(error));
      const hasVanished = failure instanceof FileVanishedError;
      if ((hasYielded && !startOver) || (hasVanished && !shouldRetry(failure, attempt)))
        throw whileReading(oid, failure);
      if (!hasVanished) failures.set(placeOf(opened.copy), failure);
      startOver?.();
      odb.rescan({ checkPacks: true });
    }
  }
}

function chunksOf(
  odb: ObjectDatabase,
  copy: ObjectCopy,
  range: ByteRange,
  signal: AbortSignal | undefined,
): Iterable<Buffer> | AsyncIterable<Buffer> {
  const { typeName, size } = copy.header();
  const stream = size > LARGEST_UNSTREAMED ? copy.stream() : undefined;
  if (!stream) return [odb.readCopy(copy, true).content.subarray(range.start, range.end)];
  odb.resources.counters.contentReads++;

  return (async function* () {
    const digest = startObjectHash(odb.hash, typeName, size);
    let position = 0;
    let held: Buffer | undefined;
    for await (const chunk of stream) {
      signal?.throwIfAborted();
      digest.update(chunk);
      const wanted = chunk.subarray(Math.max(0, range.start - position), Math.max(0, range.end - position));
      position += chunk.length;
      if (wanted.length > 0) {
        if (held) yield held;
        held = wanted;
      }
      if (position >= range.end && position < size) break;
    }
    if (position === size && digest.digest('hex') !== copy.oid) throw hashMismatch(copy);
    if (held) yield held;
  })();
}
