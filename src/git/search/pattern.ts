import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import type { Pacer } from '../runtime/pacer.js';
import { compileLineMatcher, type LineMatcher, type PatternSource } from './line-matcher.js';
import { candidateFinder, type CandidateFinder } from './literals.js';
import { matchOnThread } from './long-lines.js';
import { matchLine, type MatchingLine } from './shown-line.js';
import { signatureTest, type Signature } from './signature.js';

const LF = 0x0a;
/** A few milliseconds at worst. */
const MOST_STEPS_IN_TURN = 100_000;

/** What is searched for, line by line. Its literal parts pick the files and the lines that are worth a look. */
export class Pattern {
  /** Short, and equal for patterns that mean the same. */
  readonly key: string;
  readonly mayBeIn: (signature: Signature) => boolean;
  readonly #candidates: CandidateFinder;

  private constructor(
    private readonly source: PatternSource,
    private readonly matcher: LineMatcher,
  ) {
    this.key = createHash('sha256').update(JSON.stringify(source)).digest('base64url').slice(0, 22);
    this.mayBeIn = signatureTest(matcher.literals, matcher.ignoreCase);
    this.#candidates = candidateFinder(matcher.literals, matcher.ignoreCase);
  }

  /** `argument` names it in an error. */
  static async compile(given: PatternSource, argument: string): Promise<Pattern> {
    const { pattern, regex = false, ignoreCase = false, wholeWord = false } = given;
    const source = { pattern, regex, ignoreCase, wholeWord };
    return new Pattern(source, await compileLineMatcher(source, argument));
  }

  /** Reports each matching line of a UTF-8 text with its offset, until `onMatch` gives false. */
  async eachMatch(
    text: Buffer,
    pacer: Pacer,
    onMatch: (match: MatchingLine, offset: number) => boolean,
    from = 0,
  ): Promise<void> {
    const findCandidate = this.#candidates(text);
    for (let at = findCandidate(from); at >= 0; at = findCandidate(from)) {
      const start = at === from ? at : text.lastIndexOf(LF, at - 1) + 1;
      const feed = text.indexOf(LF, at);
      from = (feed < 0 ? text.length : feed) + 1;
      const line = text.toString('utf8', start, from - 1);
      const isCostly = line.length * this.matcher.cost > MOST_STEPS_IN_TURN;
      if (isCostly || this.matcher.find(line, 0)) {
        const here = (): Promise<MatchingLine | undefined> => pacer.run(matchLine(this.matcher, line));
        const match = await (isCostly
          ? matchOnThread({ source: this.source, text: line }, here, pacer.signal)
          : here());
        if (match && !onMatch(match, start)) return;
      }
      if (pacer.isDue()) await pacer.pause();
    }
  }

  /** A quick look at a blob's stored bytes. */
  isSurelyNotIn(content: Buffer): boolean {
    return isUtf8(content) && this.#candidates(content)(0) < 0;
  }

  async isIn(text: Buffer, pacer: Pacer): Promise<boolean> {
    let isFound = false;
    await this.eachMatch(text, pacer, () => !(isFound = true));
    return isFound;
  }
}
