import { MODE_SUBMODULE } from '../objects/tree.js';
import type { ObjectHeader } from '../objects/object-type.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { GitError } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import type { TreeChange } from './tree-diff.js';

/** Up to here a blob is read at once, which is far cheaper than a stream. */
export const SMALL_BLOB = 1024 * 1024;

/** What comparing the two sides may read. */
export function blobsOf({ before, after }: TreeChange): Oid[] {
  return [before, after].flatMap((file) => (file && file.mode !== MODE_SUBMODULE ? file.oid : []));
}

/** The same for counting lines, where a file that has only moved needs none. */
export function* changedBlobs(changes: readonly TreeChange[]): Generator<Oid> {
  for (const change of changes) if (change.before?.oid !== change.after?.oid) yield* blobsOf(change);
}

/** For an oid that a tree lists as a file or a link. */
export function blobSize(objects: ObjectReader, oid: Oid): number {
  return expectBlob(oid, objects.header(oid)).size;
}

/** Undefined if it is better streamed. */
export function readSmallBlob(objects: ObjectReader, oid: Oid, isPassing = false): Buffer | undefined {
  const object = objects.readUpTo(oid, SMALL_BLOB, isPassing);
  return object && expectBlob(oid, object).content;
}

function expectBlob<T extends ObjectHeader>(oid: Oid, object: T): T {
  if (object.type === 'blob') return object;
  throw new GitError('CORRUPT_DATA', `Object ${oid} is a ${object.type} where a blob is expected.`, { oid });
}

/** The content up to `end`, which the caller must have bounded. */
export async function readBlob(objects: ObjectReader, oid: Oid, pacer: Pacer, end = Infinity): Promise<Buffer> {
  if (pacer.isDue()) await pacer.pause();
  if (blobSize(objects, oid) <= SMALL_BLOB) return objects.read(oid).content.subarray(0, end);
  return objects.content(oid, { start: 0, end }, pacer.signal);
}

/** The content of a blob of any size, in pieces that are quick to scan. */
export async function* blobPieces(objects: ObjectReader, oid: Oid, pacer: Pacer): AsyncGenerator<Buffer> {
  const small = readSmallBlob(objects, oid);
  if (!small) blobSize(objects, oid);
  for await (const chunk of small ? [small] : objects.stream(oid, undefined, pacer.signal)) {
    for (let start = 0; start < chunk.length; start += SMALL_BLOB) {
      if (pacer.isDue()) await pacer.pause();
      yield chunk.subarray(start, start + SMALL_BLOB);
    }
  }
}

/** A last line without a line feed counts too. `lineFeed` is one code unit of the text's encoding. */
export async function countLines(
  objects: ObjectReader,
  oid: Oid,
  pacer: Pacer,
  lineFeed: Buffer = Buffer.from('\n'),
): Promise<number> {
  const width = lineFeed.length;
  let count = 0;
  let position = 0;
  let lineStart = 0;
  let matched = 0;
  for await (const piece of blobPieces(objects, oid, pacer)) {
    for (let index = 0; index < piece.length; index++) {
      const place = position++ & (width - 1);
      matched = piece[index] === lineFeed[place] && (place === 0 || matched === place) ? place + 1 : 0;
      if (matched === width) {
        count++;
        lineStart = position;
      }
    }
  }
  return lineStart < position ? count + 1 : count;
}
