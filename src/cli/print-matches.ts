import type { RepositoryMatch } from '../git/repository/across-repositories.js';
import type { Pacer } from '../git/runtime/pacer.js';
import type { FoundLine } from '../git/search/blob-search.js';
import { linesAround, readLines } from '../git/search/context-lines.js';
import { decodeUtf8 } from '../git/text/bytes.js';
import { printable, writeOutput } from './terminal.js';

/** Git's own. */
const COLOURS = { path: '35', separator: '36', lineNumber: '32', match: '1;31' };

export interface MatchStyle {
  readonly shows: 'lines' | 'files' | 'counts';
  readonly namesRepositories: boolean;
  /** Lines of context. */
  readonly before: number;
  readonly after: number;
  readonly isColoured: boolean;
}

/** Writes matches as `git grep -n` does, but with nothing in them that a terminal would obey. */
export class MatchPrinter {
  /** The file that is being printed, as its first match. */
  #file: RepositoryMatch | undefined;
  #count = 0;
  /** Of that file, where context has to be read first. */
  #waiting = new Map<number, FoundLine>();
  #hasPrintedGroup = false;

  constructor(
    private readonly pacer: Pacer,
    private readonly style: MatchStyle,
  ) {}

  /** The matches are of one file. False if the reader has gone. */
  async print(matches: readonly RepositoryMatch[]): Promise<boolean> {
    const { shows, before, after } = this.style;
    let text = '';
    for (const match of matches) {
      if (match.file !== this.#file?.file) {
        text += await this.#endFile();
        this.#file = match;
        if (shows === 'files') text += `${this.#label(':')}\n`;
      }
      this.#count++;
      if (shows !== 'lines') continue;
      if (before + after > 0) this.#waiting.set(match.found.lineNumber, match.found);
      else text += this.#line(match.found.lineNumber, match.found);
    }
    return writeOutput(text);
  }

  async finish(): Promise<void> {
    await writeOutput(await this.#endFile());
  }

  async #endFile(): Promise<string> {
    const [file, count, matches] = [this.#file, this.#count, this.#waiting];
    [this.#count, this.#waiting] = [0, new Map<number, FoundLine>()];
    if (file && this.style.shows === 'counts') return `${this.#label(':')}${this.#paint('separator', ':')}${count}\n`;
    if (!file || matches.size === 0) return '';
    const { before, after } = this.style;
    const numbers = [...matches.keys()].flatMap((at) => [
      ...linesAround(at, before, -1, '-B'),
      at,
      ...linesAround(at, after, 1, '-A'),
    ]);
    let [text, previous] = ['', -1];
    for (const [number, line] of await readLines(file.repository, file.file.entry.oid, new Set(numbers), this.pacer)) {
      if (number !== previous + 1 && this.#hasPrintedGroup) text += `${this.#paint('separator', '--')}\n`;
      text += this.#line(number, matches.get(number) ?? line);
      [previous, this.#hasPrintedGroup] = [number, true];
    }
    return text;
  }

  #line(number: number, content: FoundLine | string): string {
    const sign = typeof content === 'string' ? '-' : ':';
    const { line, ranges } = typeof content === 'string' ? { line: content, ranges: [] } : content;
    const safe = (start: number, end?: number): string => line.slice(start, end).split('\t').map(printable).join('\t');
    const separator = this.#paint('separator', sign);
    let [text, copied] = ['', 0];
    for (const { start, end } of ranges)
      [text, copied] = [text + safe(copied, start) + this.#paint('match', safe(start, end)), end];
    return `${this.#label(sign)}${separator}${this.#paint('lineNumber', String(number))}${separator}${text}${safe(copied)}\n`;
  }

  #label(sign: string): string {
    const { repository, file } = this.#file as RepositoryMatch;
    const names = [...(this.style.namesRepositories ? [repository.name] : []), decodeUtf8(file.path)];
    return names.map((name) => this.#paint('path', printable(name))).join(this.#paint('separator', sign));
  }

  #paint(colour: keyof typeof COLOURS, text: string): string {
    return this.style.isColoured ? `\x1b[${COLOURS[colour]}m${text}\x1b[m` : text;
  }
}
