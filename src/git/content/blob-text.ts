import { isAscii } from 'node:buffer';
import { blobEncoding } from '../diff/blob-encoding.js';
import { blobSize, countLines, readBlob } from '../diff/blob-content.js';
import { remembered } from '../diff/remembered.js';
import { findByteOrderMark } from '../text/encodings/byte-order-marks.js';
import { knownCharset, type Charset } from '../text/encodings/charset.js';
import { BINARY_PROBE_BYTES, isBinaryBlob, type TextEncoding } from '../text/encodings/text-encoding.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';

/**
 * Reads blobs as text, up to `limit` stored bytes of each. It keeps the last one, since several facts of a blob are
 * usually asked in a row, so calls must not overlap.
 */
export class BlobTexts {
  #last: { readonly oid: Oid; readonly start: Buffer } | undefined;

  constructor(
    private readonly view: RepositoryView,
    private readonly limit: number,
    private readonly pacer: Pacer,
  ) {}

  isBinary(oid: Oid): Promise<boolean> {
    return remembered(this.view.objects, `is binary ${oid}`, async () =>
      isBinaryBlob(await this.#start(oid, BINARY_PROBE_BYTES)),
    );
  }

  /** Undefined if it is binary. */
  async encoding(oid: Oid): Promise<TextEncoding | undefined> {
    if (await this.isBinary(oid)) return undefined;
    return blobEncoding(this.view, oid, this.pacer, (length) => this.#start(oid, length));
  }

  async text(oid: Oid, charset: Charset | undefined): Promise<string> {
    const start = await this.#start(oid, this.limit);
    // ASCII reads the same whatever follows it, which may be long.
    if (!charset && isAscii(start)) return start.toString('latin1');
    charset ??= knownCharset((await this.encoding(oid))?.name ?? 'utf-8');
    return this.pacer.run(charset.decode(start, blobSize(this.view.objects, oid) > this.limit));
  }

  /** Of the whole blob; undefined if it is binary. */
  async lineCount(oid: Oid): Promise<number | undefined> {
    if (await this.isBinary(oid)) return undefined;
    return remembered(this.view.objects, `line count ${oid}`, async () => {
      const marked = findByteOrderMark(await this.#start(oid, BINARY_PROBE_BYTES));
      if (marked?.mark.length === blobSize(this.view.objects, oid)) return 0;
      return countLines(this.view.objects, oid, this.pacer, marked?.lineFeed);
    });
  }

  async #start(oid: Oid, length: number): Promise<Buffer> {
    const size = blobSize(this.view.objects, oid);
    if (this.#last?.oid !== oid || this.#last.start.length < Math.min(size, length)) {
      const end = size <= this.limit ? size : length;
      this.#last = { oid, start: await readBlob(this.view.objects, oid, this.pacer, end) };
    }
    return this.#last.start.subarray(0, length);
  }
}
