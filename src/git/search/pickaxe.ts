import { LRUCache } from 'lru-cache';
import type { Attributes } from '../attributes/attributes.js';
import { linePieces } from '../content/line-pieces.js';
import { blobPieces } from '../diff/blob-content.js';
import { FileComparison } from '../diff/file-comparison.js';
import type { Lines } from '../diff/lines/line-table.js';
import type { FileVersion, TreeChange } from '../diff/tree-diff.js';
import { MODE_SUBMODULE } from '../objects/tree.js';
import { badInput, GitError, limitExceeded } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import type { RepositoryView } from '../view/repository-view.js';
import { bytePattern } from './literals.js';
import { Pattern } from './pattern.js';

const LONGEST_TEXT = 4096;
/** A version is needed twice, as the newer and as the older side, with other files' in between. */
const REMEMBERED_VERSIONS = 8192;
/** The bytes times the length of the text that one native search may take, which is its cost at worst. */
const MOST_COMPARISONS = 4 * 1024 * 1024;

export interface ChangePatterns {
  /** `-S`, which is plain text, and `-G`, in RE2's syntax. */
  readonly pickaxe?: string | undefined;
  readonly changedLines?: string | undefined;
  readonly ignoreCase?: boolean | undefined;
}

/** For one repository. Like Git, it looks at the stored bytes. */
export interface ChangeTest {
  /** Equal for tests that mean the same. */
  readonly key: string;
  passes(view: RepositoryView, change: TreeChange, attributes: Attributes, pacer: Pacer): Promise<boolean>;
}

type Pieces = AsyncIterable<Buffer> | Iterable<Buffer>;

/** Undefined if there is no pattern. */
export async function compileChangeTest(patterns: ChangePatterns): Promise<ChangeTest | undefined> {
  const { pickaxe, changedLines, ignoreCase = false } = patterns;
  if (pickaxe && changedLines) throw badInput('Give `pickaxe` or `changedLines`, not both.');
  if (changedLines)
    return changedLinesTest(
      await Pattern.compile({ pattern: changedLines, regex: true, ignoreCase }, '`changedLines`'),
    );
  if (!pickaxe) return undefined;
  if (pickaxe.length > LONGEST_TEXT) throw limitExceeded(`\`pickaxe\` has more than ${LONGEST_TEXT} characters.`);
  const countIn = measureOnce(occurrenceCounter(pickaxe, ignoreCase));
  return {
    key: `-S ${String(ignoreCase)} ${pickaxe}`,
    passes: async (view, { before, after }, _, pacer) =>
      (await countIn(view, after, pacer)) !== (await countIn(view, before, pacer)),
  };
}

function changedLinesTest(pattern: Pattern): ChangeTest {
  const isIn = async (pieces: Pieces, pacer: Pacer): Promise<number> => {
    for await (const piece of linePieces(pieces)) if (await pattern.isIn(piece, pacer)) return 1;
    return 0;
  };
  const isInVersion = measureOnce(isIn);
  const stretchOf = ({ content, starts }: Lines, start: number, end: number): Buffer =>
    content.subarray(starts[start], starts[end]);
  return {
    key: `-G ${pattern.key}`,
    async passes(view, { before, after }, attributes, pacer) {
      const sides = (await isInVersion(view, after, pacer)) + (await isInVersion(view, before, pacer));
      const comparison = new FileComparison(view.objects, before, after, pacer, { attributes });
      if (sides === 0 || (await comparison.isBinary())) return false;
      if (sides === 1) return true;
      try {
        const diff = await comparison.lineDiff(0);
        for (const { beforeStart, beforeEnd, afterStart, afterEnd } of diff.edits) {
          if (await isIn([stretchOf(diff.before, beforeStart, beforeEnd)], pacer)) return true;
          if (await isIn([stretchOf(diff.after, afterStart, afterEnd)], pacer)) return true;
        }
        return false;
      } catch (error) {
        // One file that is too large to compare must not block the rest of the history.
        if (error instanceof GitError && error.code === 'LIMIT_EXCEEDED') return true;
        throw error;
      }
    },
  };
}

/** An absent file measures 0, and a submodule is the line that a diff shows for it. */
function measureOnce(
  measure: (pieces: Pieces, pacer: Pacer) => Promise<number>,
): (view: RepositoryView, file: FileVersion | undefined, pacer: Pacer) => Promise<number> {
  const known = new LRUCache<string, number>({ max: REMEMBERED_VERSIONS });
  return async ({ objects }, file, pacer) => {
    if (!file) return 0;
    if (file.mode === MODE_SUBMODULE) return measure([Buffer.from(`Subproject commit ${file.oid}\n`)], pacer);
    const value = known.get(file.oid) ?? (await measure(blobPieces(objects, file.oid, pacer), pacer));
    known.set(file.oid, value);
    return value;
  };
}

/** Counts occurrences that do not overlap. */
function occurrenceCounter(text: string, ignoreCase: boolean): (pieces: Pieces, pacer: Pacer) => Promise<number> {
  const needle = Buffer.from(text);
  const expression = ignoreCase ? new RegExp(bytePattern(text, true), 'g') : undefined;
  // In another case a letter can take half as many bytes again.
  const longest = expression ? 2 * needle.length : needle.length;
  const stepLength = Math.max(2 * longest, expression ? Math.floor(MOST_COMPARISONS / longest) : 256 * 1024);
  const searchOf = (bytes: Buffer): ((from: number) => number) => {
    if (!expression) return (from) => ((from = bytes.indexOf(needle, from)) < 0 ? -1 : from + needle.length);
    const shown = bytes.toString('latin1');
    return (from) => ((expression.lastIndex = from), expression.test(shown) ? expression.lastIndex : -1);
  };
  return async (pieces, pacer) => {
    let count = 0;
    let rest: Buffer | undefined;
    for await (const piece of pieces) {
      for (let start = 0; start < piece.length; start += stepLength) {
        const part = piece.subarray(start, start + stepLength);
        const bytes = rest ? Buffer.concat([rest, part]) : part;
        const findEnd = searchOf(bytes);
        let counted = 0;
        for (let end = findEnd(0); end >= 0; end = findEnd((counted = end))) count++;
        rest = bytes.subarray(Math.max(counted, bytes.length - longest + 1));
        if (pacer.isDue()) await pacer.pause();
      }
    }
    return count;
  };
}
