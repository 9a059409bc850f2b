import { unfold, type Trailer, type TrailerSyntax } from '../../objects/trailers.js';
import { lowerAscii, trimEnd, type ByteString } from '../../text/bytes.js';
import { limitExceeded } from '../../runtime/errors.js';
import { booleanOption, optionList, splitOption, textOption, unknownOption } from './options.js';

const ATOM = 'trailers';

interface TrailerOptions {
  /** In lower case. */
  keys?: Set<ByteString>;
  only?: boolean;
  unfold?: boolean;
  keyonly?: boolean;
  valueonly?: boolean;
  separator?: ByteString;
  key_value_separator?: ByteString;
}

type TrailerFormat = (syntax: TrailerSyntax, message: ByteString, maxBytes: number) => ByteString;

/** The options of `%(trailers)` (git-log, "PRETTY FORMATS"). */
export function parseTrailerFormat(source: ByteString | undefined): TrailerFormat {
  const options = parseOptions(source);
  const { keys, only, separator } = options;
  if (Object.values(options).every((value) => value === false)) {
    return (syntax, message) => syntax.block(message).join('');
  }
  const isShown = ({ key }: Trailer): boolean => (key === undefined ? !only : (keys?.has(lowerAscii(key)) ?? true));
  return (syntax, message, maxBytes) => {
    let text = '';
    for (const trailer of syntax.parse(message).filter(isShown)) {
      const line = lineOf(trailer, syntax, options);
      text += separator === undefined ? `${line}\n` : text === '' ? line : separator + line;
      if (text.length > maxBytes) throw limitExceeded(`%(trailers) gives more than the limit of ${maxBytes} bytes.`);
    }
    return text;
  };
}

function lineOf({ key, value }: Trailer, syntax: TrailerSyntax, options: TrailerOptions): ByteString {
  if (key === undefined) return options.separator === undefined ? value : trimEnd(value);
  const { keyonly, valueonly } = options;
  const shownValue = options.unfold ? unfold(value) : value;
  if (keyonly || valueonly) return (valueonly ? '' : key) + (keyonly ? '' : shownValue);
  const between = syntax.endsWithSeparator(key) ? '' : `${syntax.separators.charAt(0)} `;
  return key + (options.key_value_separator ?? between) + shownValue;
}

function parseOptions(source: ByteString | undefined): TrailerOptions {
  const options: TrailerOptions = {};
  for (const option of optionList(source)) {
    const [key, value] = splitOption(option);
    if (key === 'only' || key === 'unfold' || key === 'keyonly' || key === 'valueonly') {
      options[key] = booleanOption(ATOM, key, value);
    } else if (key === 'separator' || key === 'key_value_separator') {
      options[key] = expandEscapes(value ?? '');
    } else if (key === 'key') {
      (options.keys ??= new Set()).add(lowerAscii(textOption(ATOM, key, value).replace(/:$/, '')));
      options.only = true;
    } else {
      throw unknownOption(ATOM, option);
    }
  }
  return options;
}

/** A separator writes a comma or a parenthesis as `%x2C`, the way of `git log`. */
function expandEscapes(text: ByteString): ByteString {
  return text.replace(/%(?:[%n]|x[\dA-Fa-f]{2})/g, (escape) =>
    escape === '%%' ? '%' : escape === '%n' ? '\n' : String.fromCharCode(parseInt(escape.slice(2), 16)),
  );
}
