import type { Config } from '../config/config.js';
import { isSpace, lowerAscii, trim, trimEnd, trimStart, type ByteString } from '../text/bytes.js';
import { memoizeFor } from '../runtime/memoize.js';

/** Lines that Git writes itself. With one of them, a quarter of trailers makes a paragraph a trailer block. */
const GENERATED_PREFIXES = ['Signed-off-by: ', '(cherry picked from commit '];
const SCISSORS = ' ------------------------ >8 ------------------------\n';

/** A line of a trailer block with its continuation lines. One that is no trailer has no key. */
export interface Trailer {
  readonly key: ByteString | undefined;
  readonly value: ByteString;
}

/** Finds and reads trailers (git-interpret-trailers) by one repository's settings. */
export class TrailerSyntax {
  readonly separators: ByteString;
  readonly #comment: ByteString;
  /** From `trailer.<alias>.*`. */
  readonly #configured: readonly { alias: ByteString; key: ByteString | undefined }[];

  static readonly of = memoizeFor((config: Config) => new TrailerSyntax(config));

  private constructor(config: Config) {
    this.separators = config.string('trailer.separators') ?? ':';
    const comment = config.entries.findLast(({ key }) => /^core\.comment(?:char|string)$/.test(key))?.value;
    this.#comment = comment && lowerAscii(comment) !== 'auto' ? comment : '#';
    this.#configured = config
      .subsections('trailer')
      .map((alias) => ({ alias, key: config.string(`trailer.${alias}.key`) }));
  }

  /** The lines of a message's trailer block, each with its line feed. The message starts with its subject. */
  block(message: ByteString): ByteString[] {
    const lines = this.#withoutTrailingComments(message.match(/[^\n]*\n|[^\n]+/g) ?? []);
    const start = lastParagraphStart(lines, this.#isComment);
    return start > 0 && this.#isTrailerBlock(lines.slice(start)) ? lines.slice(start) : [];
  }

  parse(message: ByteString): Trailer[] {
    const entries: { separator: number; text: ByteString }[] = [];
    for (const line of this.block(message)) {
      const last = entries.at(-1);
      if (last && last.separator > 0 && isContinuation(line)) last.text += line;
      else entries.push({ separator: this.#separatorOf(line), text: line });
    }
    return entries
      .filter(({ text }) => !this.#isComment(text))
      .map(({ separator, text }) => {
        if (separator <= 0) return { key: undefined, value: text.replace(/\n$/, '') };
        const key = trim(text.slice(0, separator));
        return {
          key: this.#configuredAs(key.replace(/(?<!-)-+$/, ''))?.key ?? key,
          value: trim(text.slice(separator + 1)),
        };
      });
  }

  /** A configured key may end in its own separator. */
  endsWithSeparator(key: ByteString): boolean {
    return this.separators.includes(trimEnd(key).slice(-1));
  }

  readonly #isComment = (line: ByteString): boolean => line.startsWith(this.#comment);

  /** What an editor's template leaves at the end: comments, a list of conflicts, and all below the scissors. */
  #withoutTrailingComments(all: readonly ByteString[]): readonly ByteString[] {
    const scissors = all.indexOf(this.#comment + SCISSORS);
    const lines = scissors < 0 ? all : all.slice(0, scissors);
    let end = 0;
    let isInConflicts = false;
    lines.forEach((line, index) => {
      if (line === 'Conflicts:\n') isInConflicts = true;
      else if (line !== '\n' && !this.#isComment(line) && !(isInConflicts && line.startsWith('\t'))) {
        end = index + 1;
        isInConflicts = false;
      }
    });
    return lines.slice(0, end);
  }

  #isTrailerBlock(paragraph: readonly ByteString[]): boolean {
    let [trailers, others] = [0, 0];
    let isRecognized = false;
    let followsTrailer = false;
    for (const line of paragraph) {
      const isGenerated = GENERATED_PREFIXES.some((prefix) => line.startsWith(prefix));
      const separator = this.#separatorOf(line);
      if (this.#isComment(line)) followsTrailer = false;
      else if (isGenerated || separator > 0) {
        trailers++;
        followsTrailer = true;
        isRecognized ||= isGenerated || this.#configuredAs(line.slice(0, separator)) !== undefined;
      } else if (!isBlank(line) && !(followsTrailer && isContinuation(line))) {
        others++;
        followsTrailer = false;
      }
    }
    return trailers > 0 && (others === 0 || (isRecognized && trailers * 3 >= others));
  }

  /** A key is letters, digits and hyphens, and blanks may follow it. -1 if the line does not start that way. */
  #separatorOf(line: ByteString): number {
    for (let position = 0, isPastKey = false; position < line.length; position++) {
      const character = line.charAt(position);
      if (this.separators.includes(character)) return position;
      if (position > 0 && (character === ' ' || character === '\t')) isPastKey = true;
      else if (isPastKey || !/[\dA-Za-z-]/.test(character)) break;
    }
    return -1;
  }

  /** The start of an alias, or of its key, stands for it. */
  #configuredAs(key: ByteString): { key: ByteString | undefined } | undefined {
    const isNamed = (name: ByteString | undefined): boolean =>
      name !== undefined && lowerAscii(name).startsWith(lowerAscii(key));
    return this.#configured.find((setting) => isNamed(setting.alias) || isNamed(setting.key));
  }
}

/** A value on one line. */
export function unfold(value: ByteString): ByteString {
  const [first = '', ...rest] = value.split('\n');
  return trim([first, ...rest.map(trimStart).filter(Boolean)].join(' '));
}

/** 0 if the first paragraph, which is the subject, is also the last. */
function lastParagraphStart(lines: readonly ByteString[], isComment: (line: ByteString) => boolean): number {
  const last = lines.findLastIndex((line) => !isBlank(line) && !isComment(line));
  return lines.slice(0, Math.max(last, 0)).findLastIndex(isBlank) + 1;
}

function isBlank(line: ByteString): boolean {
  return trimStart(line) === '';
}

function isContinuation(line: ByteString): boolean {
  return isSpace(line.charCodeAt(0));
}
