import type { Edit } from '../../diff/lines/diff-lines.js';
import { diffByHistogram, linesIn } from '../../diff/lines/histogram.js';
import { LineTable, type Lines } from '../../diff/lines/line-table.js';
import type { LineRange } from '../../diff/lines/slide-changes.js';
import { WorkMeter } from '../../diff/lines/work-limits.js';
import type { Steps } from '../../runtime/pacer.js';
import type { Three } from '../sides.js';

/** Two conflicts with no more lines than this between them read better as one. */
const MOST_LINES_BETWEEN = 3;
const WITHOUT_INDENTS = { byIndent: false };

/** The values of `merge.conflictStyle`. */
export type ConflictStyle = 'merge' | 'diff3' | 'zdiff3';

/** A stretch that one side or both have changed. Between regions all three texts are alike. */
export interface Region extends Three<LineRange> {
  readonly take: 'ours' | 'theirs' | 'conflict';
}

export interface MergedLines {
  readonly texts: Three<Lines>;
  /** In order. A change that both sides made alike is left out, since our text has it already. */
  readonly regions: readonly Region[];
}

/** Changes of the two sides conflict where they overlap or touch, unless they come to the same. */
export function* mergeRegions(contents: Three<Buffer>, style: ConflictStyle): Steps<MergedLines> {
  const table = new LineTable();
  const base = yield* table.split(contents.base);
  const ours = yield* table.split(contents.ours, base);
  const theirs = yield* table.split(contents.theirs, base);
  const texts = { base, ours, theirs };
  const ourEdits = new EditCursor(yield* diffByHistogram(base, ours, WITHOUT_INDENTS));
  const theirEdits = new EditCursor(yield* diffByHistogram(base, theirs, WITHOUT_INDENTS));

  const meter = new WorkMeter();
  const regions: Region[] = [];
  for (let next; (next = nextRegion(ourEdits, theirEdits)); yield) {
    const { region, isOneEditEach } = next;
    if (region.take !== 'conflict') regions.push(region);
    else if (isOneEditEach && areAlike(texts, region)) continue;
    else if (style === 'diff3') regions.push(region);
    else if (style === 'zdiff3') regions.push(withoutCommonEnds(texts, region));
    else yield* addNarrowed(regions, texts, region, meter);
  }
  return { texts, regions };
}

/** Steps through one side's edits, and knows where a line of the base has got to on that side. */
class EditCursor {
  taken = 0;
  shift = 0;

  constructor(private readonly edits: readonly Edit[]) {}

  get nextStart(): number {
    return this.edits[this.taken]?.beforeStart ?? Infinity;
  }

  /** The next edit, if it starts no later than `line`. */
  takeUpTo(line: number): Edit | undefined {
    const edit = this.edits[this.taken];
    if (!edit || edit.beforeStart > line) return undefined;
    this.taken++;
    this.shift = edit.afterEnd - edit.beforeEnd;
    return edit;
  }
}

function nextRegion(ours: EditCursor, theirs: EditCursor): { region: Region; isOneEditEach: boolean } | undefined {
  const start = Math.min(ours.nextStart, theirs.nextStart);
  if (start === Infinity) return undefined;
  const [ourStart, theirStart] = [start + ours.shift, start + theirs.shift];
  const [ourFirst, theirFirst] = [ours.taken, theirs.taken];
  const edits: Edit[] = [];
  let end = start;
  for (let edit; (edit = ours.takeUpTo(end) ?? theirs.takeUpTo(end)); edits.push(edit))
    end = Math.max(end, edit.beforeEnd);
  const region: Region = {
    take: theirs.taken === theirFirst ? 'ours' : ours.taken === ourFirst ? 'theirs' : 'conflict',
    base: { start, end },
    ours: { start: ourStart, end: end + ours.shift },
    theirs: { start: theirStart, end: end + theirs.shift },
  };
  return { region, isOneEditEach: edits.every((edit) => edit.beforeStart === start && edit.beforeEnd === end) };
}

function areAlike(texts: Three<Lines>, region: Region): boolean {
  return bytesOf(texts.ours, region.ours).equals(bytesOf(texts.theirs, region.theirs));
}

export function bytesOf({ content, starts }: Lines, { start, end }: LineRange): Buffer {
  return content.subarray(starts[start], starts[end]);
}

function withoutCommonEnds(texts: Three<Lines>, { base, ours, theirs }: Region): Region {
  const [a, b] = [linesIn(texts.ours, ours).ids, linesIn(texts.theirs, theirs).ids];
  const shorter = Math.min(a.length, b.length);
  let head = 0;
  while (head < shorter && a[head] === b[head]) head++;
  let tail = 0;
  while (head + tail < shorter && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;
  const trimmed = ({ start, end }: LineRange): LineRange => ({ start: start + head, end: end - tail });
  return { take: 'conflict', base, ours: trimmed(ours), theirs: trimmed(theirs) };
}

/** Only the lines in which the two sides differ from each other are in conflict. */
function* addNarrowed(regions: Region[], texts: Three<Lines>, region: Region, meter: WorkMeter): Steps<void> {
  const { base, ours, theirs } = region;
  meter.spend(texts.base.table.size >> 3);
  const edits = yield* diffByHistogram(linesIn(texts.ours, ours), linesIn(texts.theirs, theirs), WITHOUT_INDENTS);
  // It stays a region, and so keeps the conflicts around it apart.
  if (edits.length === 0) regions.push({ take: 'ours', base, ours, theirs });
  for (const edit of edits) {
    const last = regions.at(-1);
    const ourStart = ours.start + edit.beforeStart;
    const joined =
      last?.take === 'conflict' && ourStart - last.ours.end <= MOST_LINES_BETWEEN ? regions.pop() : undefined;
    regions.push({
      take: 'conflict',
      base,
      ours: { start: joined?.ours.start ?? ourStart, end: ours.start + edit.beforeEnd },
      theirs: { start: joined?.theirs.start ?? theirs.start + edit.afterStart, end: theirs.start + edit.afterEnd },
    });
  }
}
