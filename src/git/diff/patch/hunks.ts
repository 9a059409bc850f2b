import { isUtf8 } from 'node:buffer';
import { trimEnd, toBuffer, type ByteString } from '../../text/bytes.js';
import { limitExceeded, type GitError } from '../../runtime/errors.js';
import type { Pacer, Steps } from '../../runtime/pacer.js';
import { itemAt } from '../../lists/search.js';
import type { FileComparison, LineDiff } from '../file-comparison.js';
import type { Edit } from '../lines/diff-lines.js';
import type { Lines } from '../lines/line-table.js';

const LONGEST_HEADING = 80;
const LINES_PER_STEP = 4096;
const STARTS_DEFINITION = /[A-Za-z_$]/;
const NO_NEWLINE = '\n\\ No newline at end of file\n';

/** The numbers are those of the `@@` line. */
export interface Hunk {
  readonly oldStart: number;
  readonly oldLines: number;
  readonly newStart: number;
  readonly newLines: number;
  /** It may end within a character. */
  readonly heading: ByteString;
  readonly body: ByteString;
}

export interface HunkOptions {
  readonly context: number;
  /** Work stops with LIMIT_EXCEEDED as soon as the output is known to be longer. */
  readonly maxBytes: number;
}

/** The hunks of `git diff -U<context>`. None for a binary file. */
export async function readHunks(comparison: FileComparison, options: HunkOptions, pacer: Pacer): Promise<Hunk[]> {
  if (comparison.hasSameContent || (await comparison.isBinary())) return [];
  const growth = Math.abs(comparison.after.size - comparison.before.size);
  if (growth > options.maxBytes && !comparison.ignoresWhitespace) throw tooLong(options.maxBytes);
  return pacer.run(formatHunks(await comparison.lineDiff(options.context), options));
}

export function tooLong(maxBytes: number): GitError {
  return limitExceeded(
    `The file's changes take more than the inline limit of ${maxBytes} bytes. Download its versions from \`rawUrl\`.`,
  );
}

/** As in Git, the heading stops where it stops being UTF-8. */
export function hunkHeader({ oldStart, oldLines, newStart, newLines, heading }: Hunk): ByteString {
  while (!isUtf8(toBuffer(heading))) heading = heading.slice(0, -1);
  const range = (start: number, count: number): string => (count === 1 ? `${start}` : `${start},${count}`);
  return `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@${heading && ` ${heading}`}\n`;
}

function* formatHunks({ before, after, edits }: LineDiff, { context, maxBytes }: HunkOptions): Steps<Hunk[]> {
  const hunks: Hunk[] = [];
  let room = maxBytes;
  let body = '';
  function* append(prefix: string, { content, starts }: Lines, start: number, end: number): Steps<void> {
    const [from, to] = [itemAt(starts, start), itemAt(starts, end)];
    if ((room -= to - from + end - start) < 0) throw tooLong(maxBytes);
    for (let line = start; line < end; line += LINES_PER_STEP) {
      const text = content.toString('latin1', starts[line], starts[Math.min(end, line + LINES_PER_STEP)]);
      const isEnded = text.endsWith('\n');
      body +=
        prefix + (isEnded ? text.slice(0, -1) : text).replaceAll('\n', `\n${prefix}`) + (isEnded ? '\n' : NO_NEWLINE);
      yield;
    }
  }

  let heading = '';
  let searchedUpTo = 0;
  for (const group of groupEdits(edits, context)) {
    const [first, last] = [itemAt(group, 0), itemAt(group, group.length - 1)];
    const lead = Math.min(context, first.beforeStart);
    const trail = Math.min(context, before.ids.length - last.beforeEnd);
    const [oldFrom, newFrom] = [first.beforeStart - lead, first.afterStart - lead];
    const [oldLines, newLines] = [last.beforeEnd + trail - oldFrom, last.afterEnd + trail - newFrom];
    heading = (yield* findHeading(before, searchedUpTo, oldFrom)) ?? heading;
    searchedUpTo = oldFrom;

    body = '';
    // Context comes from the new version, which matters where white space is ignored.
    let line = newFrom;
    for (const edit of group) {
      yield* append(' ', after, line, edit.afterStart);
      yield* append('-', before, edit.beforeStart, edit.beforeEnd);
      yield* append('+', after, edit.afterStart, edit.afterEnd);
      line = edit.afterEnd;
    }
    yield* append(' ', after, line, line + trail);
    const [oldStart, newStart] = [oldFrom + Math.sign(oldLines), newFrom + Math.sign(newLines)];
    const hunk = { oldStart, oldLines, newStart, newLines, heading, body };
    if ((room -= hunkHeader(hunk).length) < 0) throw tooLong(maxBytes);
    hunks.push(hunk);
  }
  return hunks;
}

/** Edits share a hunk where their contexts touch. */
function* groupEdits(edits: readonly Edit[], context: number): Generator<readonly Edit[]> {
  let start = 0;
  for (const [index, edit] of edits.entries()) {
    if ((edits[index + 1]?.beforeStart ?? Infinity) - edit.beforeEnd <= 2 * context) continue;
    yield edits.slice(start, index + 1);
    start = index + 1;
  }
}

/** The last of these lines that starts like a definition (gitattributes, "Defining a custom hunk-header"). */
function* findHeading({ content, starts }: Lines, from: number, to: number): Steps<ByteString | undefined> {
  for (let line = to - 1; line >= from; line--) {
    const start = itemAt(starts, line);
    if (STARTS_DEFINITION.test(String.fromCharCode(itemAt(content, start)))) {
      const end = Math.min(itemAt(starts, line + 1), start + LONGEST_HEADING);
      return trimEnd(content.toString('latin1', start, end));
    }
    if (line % LINES_PER_STEP === 0) yield;
  }
  return undefined;
}
