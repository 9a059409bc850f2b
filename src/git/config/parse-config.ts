import { lineEnd, withoutByteOrderMark, type ByteString } from '../text/bytes.js';
import { wideEncodingOf } from '../text/encodings/saved-text.js';
import { corruptFile } from '../runtime/errors.js';

export interface ConfigEntry {
  /** `section.subsection.name`, with the section and the name in lower case. */
  readonly key: ByteString;
  /** Null for a name with no `=`, which means true. */
  readonly value: ByteString | null;
}

const SECTION = /\[([A-Za-z0-9.-]*)(?:[ \t\r]+"([^"\\\n]*(?:\\[^\n][^"\\\n]*)*)")?\]/y;
const NAME = /([A-Za-z][A-Za-z0-9-]*)[ \t]*(=|\n|$)/y;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', b: '\b', '"': '"', '\\': '\\', '\n': '' };

/** Parses the syntax of git-config(1), which `.gitmodules` shares. `file` names the text in errors. */
export function parseConfig(source: ByteString, file: string): ConfigEntry[] {
  const wide = wideEncodingOf(source)?.slice(0, -2).toUpperCase();
  if (wide) throw corruptFile(file, 'BAD_CONFIG', `it is saved as ${wide}, which Git cannot read; save it as UTF-8`);
  const text = withoutByteOrderMark(source).replaceAll('\r\n', '\n');
  const entries: ConfigEntry[] = [];
  let sectionPrefix = '';
  let position = 0;

  function fail(reason: string): never {
    const line = text.slice(0, position).split('\n').length;
    throw corruptFile(file, 'BAD_CONFIG', `line ${line} has ${reason}`);
  }

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (match) position = pattern.lastIndex;
    return match;
  }

  function takeValue(): ByteString {
    let value = '';
    let pendingSpace = '';
    let isQuoted = false;
    for (; position < text.length && text[position] !== '\n'; position++) {
      const character = text.charAt(position);
      if (!isQuoted && ' \t\r'.includes(character)) {
        if (value !== '') pendingSpace += character;
      } else if (!isQuoted && '#;'.includes(character)) {
        position = lineEnd(text, position) - 1;
      } else {
        value += pendingSpace;
        pendingSpace = '';
        if (character === '"') isQuoted = !isQuoted;
        else if (character === '\\') value += ESCAPES[text[++position] ?? '\n'] ?? fail('an unknown escape');
        else value += character;
      }
    }
    return isQuoted ? fail('a quote that is not closed') : value;
  }

  while (position < text.length) {
    const character = text.charAt(position);
    if (' \t\r\n'.includes(character)) {
      position++;
    } else if ('#;'.includes(character)) {
      position = lineEnd(text, position);
    } else if (character === '[') {
      const [, section = '', subsection] = take(SECTION) ?? fail('a malformed section header');
      if (section === '' && subsection === undefined) fail('an empty section header');
      sectionPrefix = `${section.toLowerCase()}.`;
      if (subsection !== undefined) sectionPrefix += `${subsection.replace(/\\([^])/g, '$1')}.`;
    } else {
      const [, name = '', separator] = take(NAME) ?? fail('a malformed name');
      entries.push({ key: sectionPrefix + name.toLowerCase(), value: separator === '=' ? takeValue() : null });
    }
  }
  return entries;
}
