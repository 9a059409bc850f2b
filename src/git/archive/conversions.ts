// What Git does to a file on its way out of the repository (gitattributes, "Checking-out and checking-in"), but for
// filters, which are programs.
import type { AttributeValues } from '../attributes/attributes.js';
import type { Config } from '../config/config.js';
import { linePieces } from '../content/line-pieces.js';
import type { Oid } from '../hash/hash.js';
import { limitExceeded } from '../runtime/errors.js';
import { toBuffer, type ByteString } from '../text/bytes.js';
import { encoderOf } from '../text/encodings/charset.js';
import type { CommitFormatter } from './commit-format.js';

export type Pieces = Iterable<Buffer> | AsyncIterable<Buffer>;

const LARGEST_SUBSTITUTED_PIECE = 16 * 1024 * 1024;
/** One that another system has expanded has a space inside, and stays. */
const IDENT = /\$Id(?::[^$\n]?[^$\n ]* ?)?\$/g;
const PLACEHOLDERS = /\$Format:([^$]*)\$/g;
/** Backspace, tab, line feed, form feed, carriage return and escape are at home in text. */
const TEXT_CONTROLS = new Set([0x08, 0x09, 0x0a, 0x0c, 0x0d, 0x1b]);

/** Undefined if the attributes ask for none. Each call of the result reads the blob anew. */
export async function conversionOf(
  config: Config,
  attributes: AttributeValues,
  oid: Oid,
  stored: () => Pieces,
  formatter: CommitFormatter,
): Promise<(() => Pieces) | undefined> {
  const [hasIdent, isSubstituted] = ['ident', 'export-subst'].map((name) => attributes.get(name) === true);
  const lineEnds = lineEndsOf(config, attributes);
  const addsReturns = lineEnds === 'crlf' || (lineEnds === 'crlf if text' && (await isTextWithLineFeeds(stored())));
  const encoding = attributes.get('working-tree-encoding');
  const encode = typeof encoding === 'string' ? encoderOf(encoding) : undefined;
  if (!hasIdent && !isSubstituted && !addsReturns && !encode) return undefined;
  return async function* () {
    let isFirst = true;
    for await (const piece of linePieces(stored())) {
      let text = piece.toString('latin1');
      if (hasIdent) text = text.replace(IDENT, () => `$Id: ${oid} $`);
      if (addsReturns) text = text.replace(/\r?\n/g, '\r\n');
      if (encode) text = encode(toBuffer(text).toString(), isFirst).toString('latin1');
      isFirst = false;
      yield toBuffer(isSubstituted ? await substitute(text, formatter) : text);
    }
  };
}

function lineEndsOf(config: Config, attributes: AttributeValues): 'as stored' | 'crlf' | 'crlf if text' {
  const known = [attributes.get('text'), attributes.get('crlf')];
  const text = known.find((value) => typeof value === 'boolean' || value === 'auto' || value === 'input');
  const eol = attributes.get('eol');
  if (text === false || eol === 'lf' || (text === 'input' && eol !== 'crlf')) return 'as stored';
  const isAutomatic = config.boolean('core.autocrlf') === true;
  const isByEol =
    text !== undefined && config.string('core.autocrlf') !== 'input' && config.string('core.eol') === 'crlf';
  if (eol !== 'crlf' && !isAutomatic && !isByEol) return 'as stored';
  return text === 'auto' || (text === undefined && eol !== 'crlf') ? 'crlf if text' : 'crlf';
}

/** Git leaves a file alone that has a NUL or a carriage return, or more than one control character in 128. */
async function isTextWithLineFeeds(pieces: Pieces): Promise<boolean> {
  let [printable, controls, last] = [0, 0, 0];
  for await (const piece of pieces) {
    if (piece.includes(0) || piece.includes(0x0d)) return false;
    for (let index = 0; index < piece.length; index++) {
      last = piece[index] ?? 0;
      if (last === 0x7f || (last < 0x20 && !TEXT_CONTROLS.has(last))) controls++;
      else if (last !== 0x0a) printable++;
    }
  }
  // DOS ended a file with this one.
  return Math.floor(printable / 128) >= controls - Number(last === 0x1a);
}

async function substitute(text: ByteString, formatter: CommitFormatter): Promise<ByteString> {
  let [output, copied] = ['', 0];
  for (const { 0: whole, 1: format = '', index } of text.matchAll(PLACEHOLDERS)) {
    output += text.slice(copied, index) + (await formatter.format(format, LARGEST_SUBSTITUTED_PIECE - output.length));
    copied = index + whole.length;
    if (output.length > LARGEST_SUBSTITUTED_PIECE) throw limitExceeded('`export-subst` would make a file too large.');
  }
  return output + text.slice(copied);
}
