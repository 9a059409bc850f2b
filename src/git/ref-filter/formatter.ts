import { beforeNul } from '../objects/message.js';
import type { ByteString } from '../text/bytes.js';
import { limitExceeded, valueOrFailure, type GitError } from '../runtime/errors.js';
import { itemAt } from '../lists/search.js';
import type { FormatContext, Subject } from './atoms/atom.js';
import { loadColumns, openFields, type Column, type OpenField } from './columns.js';
import { displayWidth } from './display-width.js';
import type { Align, Part, Template } from './parse-template.js';
import { QUOTE_STYLES } from './quote.js';

const BATCH_SIZE = 1024;
/** Blocks can produce text only to drop it. All that one rendering produces may be this many times the limit. */
const WORK_FACTOR = 4;

/** A template that is ready for one request's subjects. */
export class Formatter {
  private constructor(
    private readonly context: FormatContext,
    private readonly template: Template,
    readonly fields: readonly OpenField[],
  ) {}

  /** Fails for a revision in the template that names no commit. */
  static async open(context: FormatContext, template: Template): Promise<Formatter> {
    return new Formatter(context, template, await openFields(context, template.fields));
  }

  /** Each text goes to `use` as soon as it is made, so that they need not all be in memory. */
  async render<T>(subjects: readonly Subject[], use: (text: ByteString) => T): Promise<(T | GitError)[]> {
    const { context, template, fields } = this;
    const results: (T | GitError)[] = [];
    for (let start = 0; start < subjects.length; start += BATCH_SIZE) {
      const batch = subjects.slice(start, start + BATCH_SIZE);
      const columns = await loadColumns(context, fields, batch);
      for (let row = 0; row < batch.length; row++) {
        results.push(valueOrFailure(() => use(new Rendering(template, columns, row, context.maxBytes).text())));
        if (context.pacer.isDue()) await context.pacer.pause();
      }
    }
    return results;
  }
}

class Rendering {
  #work = 0;

  constructor(
    private readonly template: Template,
    private readonly columns: readonly Column[],
    private readonly row: number,
    private readonly maxBytes: number,
  ) {}

  /** Only what stands at the top level is quoted, a block as a whole. */
  text(): ByteString {
    const { parts, quote } = this.template;
    if (!quote) return this.#join(parts);
    return this.#join(parts, (text) => QUOTE_STYLES[quote](quote === 'perl' ? text : beforeNul(text)));
  }

  #join(parts: readonly Part[], quote?: (text: ByteString) => ByteString): ByteString {
    let joined = '';
    for (const part of parts) {
      const text = this.#part(part);
      joined += quote && typeof part !== 'string' ? quote(text) : text;
      this.#check(joined.length);
    }
    return joined;
  }

  #part(part: Part): ByteString {
    if (typeof part === 'string') return part;
    if (typeof part === 'number') return this.#spend(itemAt(this.columns, part).text(this.row));
    if (part.kind === 'align') return this.#spend(this.#align(part));
    return this.#join((part.holds(this.#join(part.test)) ? part.whenTrue : part.whenFalse) ?? []);
  }

  #align({ width, position, parts }: Align): ByteString {
    this.#check(width);
    const text = beforeNul(this.#join(parts));
    const room = Math.max(0, width - displayWidth(text));
    const before = position === 'left' ? 0 : position === 'right' ? room : Math.floor(room / 2);
    return ' '.repeat(before) + text + ' '.repeat(room - before);
  }

  #spend(text: ByteString): ByteString {
    this.#check((this.#work += text.length) / WORK_FACTOR);
    return text;
  }

  #check(bytes: number): void {
    if (bytes > this.maxBytes)
      throw limitExceeded(`The template gives more than the inline limit of ${this.maxBytes} bytes.`);
  }
}
