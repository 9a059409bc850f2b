import type { ByteString } from '../text/bytes.js';

const CONTROL_LETTERS: Readonly<Record<string, string>> = { '\f': 'f', '\n': 'n', '\r': 'r', '\t': 't', '\v': 'v' };

const escaped = (character: string): string => `\\${CONTROL_LETTERS[character] ?? character}`;

/** A string literal of each language that `git for-each-ref` can write for. */
export const QUOTE_STYLES = {
  shell: (text) => `'${text.replace(/['!]/g, "'\\$&'")}'`,
  perl: (text) => `'${text.replace(/['\\]/g, escaped)}'`,
  python: (text) => `'${text.replace(/['\\\n]/g, escaped)}'`,
  tcl: (text) => `"${text.replace(/[[\]{}$\\"\f\n\r\t\v]/g, escaped)}"`,
} satisfies Record<string, (text: ByteString) => ByteString>;

export type QuoteStyle = keyof typeof QUOTE_STYLES;
