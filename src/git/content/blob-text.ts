import { blobSize, countLines, readBlob } from '../diff/blob-content.js';
import { remembered } from '../diff/remembered.js';
import { findByteOrderMark } from '../text/encodings/byte-order-marks.js';
import type { Charset } from '../text/encodings/charset.js';
import {
  BINARY_PROBE_BYTES,
  detectedCharset,
  detectEncoding,
  isBinaryBlob,
  type TextEncoding,
} from '../text/encodings/text-encoding.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';

/**
 * Reads blobs as text, up to `limit` stored bytes of each. It keeps the last one, since several facts of a blob are
 * usually asked in a row, so calls must not overlap.
 */
export class BlobTexts {
  #last: { readonly oid: Oid; readonly start: Buffer } | undefined;

  constructor(
    private readonly objects: ObjectReader,
    private readonly limit: number,
    private readonly pacer: Pacer,
  ) {}

  isBinary(oid: Oid): Promise<boolean> {
    return remembered(this.objects, `is binary ${oid}`, async () =>
      isBinaryBlob(await this.#start(oid, BINARY_PROBE_BYTES)),
    );
  }

  /** Undefined if it is binary. Only what lies within the limit is judged. */
  async encoding(oid: Oid): Promise<TextEncoding | undefined> {
    if (await this.isBinary(oid)) return undefined;
    return remembered(this.objects, `encoding ${this.limit} ${oid}`, async () =>
      detectEncoding(await this.#start(oid, this.limit), this.#isCut(oid)),
    );
  }

  async text(oid: Oid, charset: Charset | undefined): Promise<string> {
    charset ??= detectedCharset((await this.encoding(oid))?.name ?? 'utf-8');
    return this.pacer.run(charset.decode(await this.#start(oid, this.limit), this.#isCut(oid)));
  }

  /** Of the whole blob; undefined if it is binary. */
  async lineCount(oid: Oid): Promise<number | undefined> {
    if (await this.isBinary(oid)) return undefined;
    return remembered(this.objects, `line count ${oid}`, async () => {
      const marked = findByteOrderMark(await this.#start(oid, BINARY_PROBE_BYTES));
      if (marked?.mark.length === blobSize(this.objects, oid)) return 0;
      return countLines(this.objects, oid, this.pacer, marked?.lineFeed);
    });
  }

  #isCut(oid: Oid): boolean {
    return blobSize(this.objects, oid) > this.limit;
  }

  async #start(oid: Oid, length: number): Promise<Buffer> {
    const size = blobSize(this.objects, oid);
    if (this.#last?.oid !== oid || this.#last.start.length < Math.min(size, length)) {
      const end = size <= this.limit ? size : length;
      this.#last = { oid, start: await readBlob(this.objects, oid, this.pacer, end) };
    }
    return this.#last.start.subarray(0, length);
  }
}
