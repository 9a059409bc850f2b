import type { ByteString } from '../text/bytes.js';
import type { ConfigEntry } from './parse-config.js';

const UNIT_FACTORS: Readonly<Record<string, number>> = { k: 1024, m: 1024 ** 2, g: 1024 ** 3 };

/** Settings by key. Write the section and the name of a key in lower case; a subsection keeps its case. */
export class Config {
  readonly #values = new Map<ByteString, (ByteString | null)[]>();

  constructor(readonly entries: readonly ConfigEntry[]) {
    for (const { key, value } of entries) {
      const values = this.#values.get(key);
      if (values) values.push(value);
      else this.#values.set(key, [value]);
    }
  }

  /** The last value wins. */
  string(key: ByteString): ByteString | undefined {
    return this.#values.get(key)?.at(-1) ?? undefined;
  }

  strings(key: ByteString): ByteString[] {
    return this.#values.get(key)?.filter((value) => value !== null) ?? [];
  }

  /** Undefined if it is not set, or is set to something that is no boolean. */
  boolean(key: ByteString): boolean | undefined {
    const value = this.#values.get(key)?.at(-1);
    if (value === undefined) return undefined;
    if (value === null || /^(?:true|yes|on)$/i.test(value)) return true;
    if (/^(?:false|no|off|)$/i.test(value)) return false;
    const number = this.integer(key);
    return number === undefined ? undefined : number !== 0;
  }

  integer(key: ByteString): number | undefined {
    const [, sign, digits, unit = ''] =
      /^\s*([+-]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)([kmg]?)$/i.exec(this.string(key) ?? '') ?? [];
    if (digits === undefined) return undefined;
    // As in C, a leading zero means octal.
    const size = (/^0\d/.test(digits) ? parseInt(digits, 8) : Number(digits)) * (UNIT_FACTORS[unit.toLowerCase()] ?? 1);
    return sign === '-' ? 0 - size : size;
  }

  /** The distinct subsections of a section, such as the names of the remotes, in order of appearance. */
  subsections(section: string): ByteString[] {
    const start = section.length + 1;
    const keys = [...this.#values.keys()].filter((key) => key.startsWith(`${section}.`) && key.includes('.', start));
    return [...new Set(keys.map((key) => key.slice(start, key.lastIndexOf('.'))))];
  }
}
