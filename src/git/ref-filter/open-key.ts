import type { Config } from '../config/config.js';
import { compareBytes, lowerAscii, type ByteString } from '../text/bytes.js';
import type { SingleReader } from './atoms/atom.js';
import type { OpenField } from './columns.js';
import { versionOrder } from './compare-versions.js';
import type { SortKey } from './sort-keys.js';

export type SortValue = ByteString | number;

/** A sort key for one request. It has one comparison, whatever the values. */
export class OpenKey {
  readonly isNumeric: boolean;
  readonly readNumber: SingleReader['number'];
  /** Otherwise it has one value for each distinct object. */
  readonly isPerRef: boolean;
  readonly isFolded: boolean;
  readonly #compareText: (a: ByteString, b: ByteString) => number;

  constructor(
    readonly key: SortKey,
    readonly field: OpenField,
    config: Config,
    ignoreCase: boolean,
  ) {
    this.readNumber = 'number' in field.reader && !key.isVersion ? field.reader.number : undefined;
    this.isNumeric = this.readNumber !== undefined;
    this.isPerRef = field.atom.needs === 'ref';
    this.isFolded = ignoreCase && !key.isVersion;
    this.#compareText = key.isVersion ? versionOrder(config) : compareBytes;
  }

  /** The form of a text that is compared. */
  fold(text: ByteString): ByteString {
    return this.isFolded ? lowerAscii(text) : text;
  }

  compare(a: SortValue, b: SortValue): number {
    const order = this.isNumeric ? (a as number) - (b as number) : this.#compareText(a as ByteString, b as ByteString);
    return this.key.isDescending ? -order : order;
  }
}
