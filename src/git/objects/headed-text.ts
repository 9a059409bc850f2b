import { lineEnd, type ByteString } from '../text/bytes.js';

export interface HeaderField {
  readonly name: string;
  /** Continuation lines are joined with line feeds, without their leading space. */
  readonly value: ByteString;
  /** Where the field lies in the object, its last line feed included. */
  readonly start: number;
  readonly end: number;
}

/** What commits and tags share: header fields, a blank line, and a message. */
export class HeadedText {
  /** Where the fields end: at the blank line, or at the end of an object that has none. */
  readonly headerEnd: number;

  constructor(readonly text: ByteString) {
    const blankLine = text.indexOf('\n\n');
    this.headerEnd = blankLine < 0 ? text.length : blankLine + 1;
  }

  /** Everything after the blank line, as stored. */
  get message(): ByteString {
    return this.text.slice(this.headerEnd + 1);
  }

  /** The first line of the first field with this name, other than the object's opening field. */
  field(name: string): ByteString | undefined {
    const found = this.text.slice(0, this.headerEnd).indexOf(`\n${name} `);
    if (found < 0) return undefined;
    const start = found + name.length + 2;
    return this.text.slice(start, lineEnd(this.text, start));
  }

  *fields(): Generator<HeaderField> {
    const { text, headerEnd } = this;
    for (let start = 0; start < headerEnd;) {
      let end = lineEnd(text, start);
      while (text[end + 1] === ' ') end = lineEnd(text, end + 1);
      const whole = text.slice(start, end);
      const nameEnd = whole.search(/[ \n]|$/);
      const value = whole.slice(nameEnd + 1).replaceAll('\n ', '\n');
      yield { name: whole.slice(0, nameEnd), value, start, end: Math.min(end + 1, text.length) };
      start = end + 1;
    }
  }
}
