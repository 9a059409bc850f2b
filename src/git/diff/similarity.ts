import { BINARY_PROBE_BYTES, hasEarlyNul } from '../text/encodings/text-encoding.js';
import type { ObjectReader } from '../odb/object-reader.js';
import { GitError } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import type { ByteString } from '../text/bytes.js';
import { blobPieces, blobSize, readBlob } from './blob-content.js';
import { isRegularFile } from '../objects/tree.js';
import type { FileVersion } from './tree-diff.js';

/** The score of equal files. Git ranks candidates in steps of this size, finer than the percentage that it shows. */
export const FULL_SCORE = 60_000;

const LONGEST_SPAN = 64;
const BUCKETS = 107_927;
const KEPT_FINGERPRINT_BYTES = 32 * 1024 * 1024;
const FINGERPRINT_OVERHEAD = 300;
const CR = 0x0d;
const LF = 0x0a;

/** Pairs of a bucket and the number of bytes in the spans that fell into it. */
type Fingerprint = Uint32Array;

/** Scores files by the bytes that they share, counted in lines and in 64-byte parts of longer lines. */
export class SimilarityScorer {
  /** Set once a blob was absent, as in a partial clone. Such a file is like no other. */
  missing: GitError | undefined;
  readonly #sizes = new Map<Oid, number | undefined>();
  readonly #fingerprints = new Map<Oid, Fingerprint>();
  #keptBytes = 0;
  /** Bytes by bucket, of the target and of the file being read. All zeros between uses. */
  #targetTable: Uint32Array | undefined;
  #countingTable: Uint32Array | undefined;

  constructor(
    private readonly objects: ObjectReader,
    private readonly pacer: Pacer,
    /** Where it says nothing of a file, the content decides. */
    private readonly isBinary?: (path: ByteString) => Promise<boolean | undefined>,
  ) {}

  /** Fetches in one go what a partial clone lacks of the files that are about to be scored. */
  async prepare(files: readonly FileVersion[]): Promise<void> {
    if (!this.objects.odb.canFetch) return;
    await this.objects.prefetch(
      files.map(({ oid, mode }) => (isRegularFile(mode) ? oid : undefined)),
      this.pacer,
    );
  }

  /** One score for each source. It is 0, with no content read, where the sizes alone rule out `minimum`. */
  async scores(target: FileVersion, sources: readonly FileVersion[], minimum: number): Promise<Uint16Array> {
    const scores = new Uint16Array(sources.length);
    const targetSize = sources.length > 0 ? this.#sizeOf(target) : undefined;
    if (!targetSize) return scores;
    let targetBytes: Uint32Array | undefined;
    let targetPrint: Fingerprint = new Uint32Array();
    for (const [index, source] of sources.entries()) {
      if (this.pacer.isDue()) await this.pacer.pause();
      const size = this.#sizeOf(source) ?? 0;
      const larger = Math.max(size, targetSize);
      if (Math.min(size, targetSize) * FULL_SCORE < larger * minimum) continue;
      if (!targetBytes) {
        targetPrint = await this.#fingerprint(target);
        targetBytes = this.#targetTable ??= new Uint32Array(BUCKETS);
        for (let at = 0; at < targetPrint.length; at += 2) targetBytes[targetPrint[at] ?? 0] = targetPrint[at + 1] ?? 0;
      }
      const print = this.#fingerprints.get(source.oid) ?? (await this.#fingerprint(source));
      scores[index] = Math.floor((sharedBytes(print, targetBytes) * FULL_SCORE) / larger);
    }
    for (let at = 0; targetBytes && at < targetPrint.length; at += 2) targetBytes[targetPrint[at] ?? 0] = 0;
    return scores;
  }

  #sizeOf({ oid, mode }: FileVersion): number | undefined {
    if (!isRegularFile(mode)) return undefined;
    if (this.#sizes.has(oid)) return this.#sizes.get(oid);
    let size: number | undefined;
    try {
      size = blobSize(this.objects, oid);
    } catch (error) {
      if (!(error instanceof GitError) || error.code !== 'MISSING_OBJECT') throw error;
      this.missing ??= error;
    }
    this.#sizes.set(oid, size);
    return size;
  }

  async #fingerprint({ oid, path }: FileVersion): Promise<Fingerprint> {
    const kept = this.#fingerprints.get(oid);
    if (kept) return kept;
    const { objects } = this;
    const isDeclaredBinary = await this.isBinary?.(path);
    // A history that follows a file compares it with nearly the same files at each merge.
    const key = `fingerprint ${oid} ${String(isDeclaredBinary)}`;
    const print = (objects.searched.get(key) as Fingerprint | undefined) ?? (await this.#count(oid, isDeclaredBinary));
    objects.searched.set(key, print, print.byteLength + FINGERPRINT_OVERHEAD);
    if ((this.#keptBytes += print.byteLength) <= KEPT_FINGERPRINT_BYTES) this.#fingerprints.set(oid, print);
    return print;
  }

  async #count(oid: Oid, isDeclaredBinary: boolean | undefined): Promise<Fingerprint> {
    const { objects, pacer } = this;
    let counter: SpanCounter | undefined;
    for await (const piece of blobPieces(objects, oid, pacer)) {
      if (!counter) {
        const showsEnough = piece.length >= Math.min(BINARY_PROBE_BYTES, this.#sizes.get(oid) ?? 0);
        const start = showsEnough ? piece : await readBlob(objects, oid, pacer, BINARY_PROBE_BYTES);
        const isText = !(isDeclaredBinary ?? hasEarlyNul(start));
        counter = new SpanCounter((this.#countingTable ??= new Uint32Array(BUCKETS)), isText);
      }
      counter.add(piece);
    }
    return counter?.finish() ?? new Uint32Array();
  }
}

function sharedBytes(print: Fingerprint, otherBytes: Uint32Array): number {
  let shared = 0;
  for (let at = 0; at < print.length; at += 2) shared += Math.min(print[at + 1] ?? 0, otherBytes[print[at] ?? 0] ?? 0);
  return shared;
}

/**
 * Spans that fall into one bucket count as equal. That moves a score by a point now and then, so the hash must be
 * the one that Git's scores rest on: 64 bits, rotated by 7 before each byte is added.
 */
class SpanCounter {
  readonly #used: number[] = [];
  #low = 0;
  #high = 0;
  #length = 0;
  #holdsCarriageReturn = false;

  constructor(
    private readonly bytesByBucket: Uint32Array,
    private readonly isText: boolean,
  ) {}

  add(piece: Buffer): void {
    for (let index = 0; index < piece.length; index++) {
      const byte = piece[index] ?? 0;
      // In text the CR of a CRLF is left out, which is known only at the next byte.
      if (this.#holdsCarriageReturn && byte !== LF) this.#addByte(CR);
      this.#holdsCarriageReturn = byte === CR && this.isText;
      if (!this.#holdsCarriageReturn) this.#addByte(byte);
    }
  }

  /** Leaves the table all zeros. */
  finish(): Fingerprint {
    if (this.#holdsCarriageReturn) this.#addByte(CR);
    if (this.#length > 0) this.#endSpan();
    const print = new Uint32Array(2 * this.#used.length);
    for (const [index, bucket] of this.#used.entries()) {
      print[2 * index] = bucket;
      print[2 * index + 1] = this.bytesByBucket[bucket] ?? 0;
      this.bytesByBucket[bucket] = 0;
    }
    return print;
  }

  #addByte(byte: number): void {
    const low = this.#low;
    this.#low = (((low << 7) | (this.#high >>> 25)) + byte) | 0;
    this.#high = (this.#high << 7) | (low >>> 25);
    if (++this.#length === LONGEST_SPAN || byte === LF) this.#endSpan();
  }

  #endSpan(): void {
    const bucket = ((this.#low + Math.imul(this.#high, 97)) >>> 0) % BUCKETS;
    const bytes = this.bytesByBucket[bucket] ?? 0;
    if (bytes === 0) this.#used.push(bucket);
    this.bytesByBucket[bucket] = bytes + this.#length;
    this.#low = this.#high = this.#length = 0;
  }
}
