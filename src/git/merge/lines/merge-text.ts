import type { Lines } from '../../diff/lines/line-table.js';
import type { LineRange } from '../../diff/lines/slide-changes.js';
import type { Steps } from '../../runtime/pacer.js';
import { toBuffer, type ByteString } from '../../text/bytes.js';
import type { Three } from '../sides.js';
import { bytesOf, mergeRegions, type ConflictStyle, type Region } from './merge-regions.js';

const CR = 0x0d;
const LF = 0x0a;

export interface TextMergeOptions {
  readonly style: ConflictStyle;
  readonly labels: Three<ByteString>;
  readonly markerSize: number;
  /** The `union` driver: both sides of a conflict are kept, without markers. */
  readonly keepsBoth: boolean;
}

export interface MergedText {
  readonly content: Buffer;
  readonly hasMarkers: boolean;
}

/** The three-way merge of one file's lines, with Git's conflict markers. */
export function* mergeText(contents: Three<Buffer>, options: TextMergeOptions): Steps<MergedText> {
  const { texts, regions } = yield* mergeRegions(contents, options.style);
  const pieces: Buffer[] = [];
  let copied = 0;
  for (const region of regions) {
    if (region.take === 'ours') continue;
    pieces.push(bytesOf(texts.ours, { start: copied, end: region.ours.start }));
    if (region.take === 'theirs') pieces.push(bytesOf(texts.theirs, region.theirs));
    else pieces.push(...conflictPieces(texts, region, options));
    copied = region.ours.end;
    yield;
  }
  pieces.push(bytesOf(texts.ours, { start: copied, end: texts.ours.ids.length }));
  const hasMarkers = !options.keepsBoth && regions.some(({ take }) => take === 'conflict');
  return { content: Buffer.concat(pieces), hasMarkers };
}

function conflictPieces(texts: Three<Lines>, region: Region, options: TextMergeOptions): Buffer[] {
  const { style, labels, markerSize, keepsBoth } = options;
  const lineEnd = wantsCrLf(texts, region) ? '\r\n' : '\n';
  const marker = (sign: string, label?: ByteString): Buffer =>
    toBuffer(sign.repeat(markerSize) + (label === undefined ? '' : ` ${label}`) + lineEnd);
  const wholeLines = (lines: Lines, range: LineRange): Buffer[] => {
    const bytes = bytesOf(lines, range);
    return bytes.length === 0 || bytes.at(-1) === LF ? [bytes] : [bytes, toBuffer(lineEnd)];
  };
  if (keepsBoth) return [...wholeLines(texts.ours, region.ours), bytesOf(texts.theirs, region.theirs)];
  return [
    marker('<', labels.ours),
    ...wholeLines(texts.ours, region.ours),
    ...(style === 'merge' ? [] : [marker('|', labels.base), ...wholeLines(texts.base, region.base)]),
    marker('='),
    ...wholeLines(texts.theirs, region.theirs),
    marker('>', labels.theirs),
  ];
}

/** Markers end in CRLF if the base starts that way, and neither side has a bare LF just above the conflict. */
function wantsCrLf({ base, ours, theirs }: Three<Lines>, region: Region): boolean {
  return (
    endsInCrLf(base, 0) === true &&
    endsInCrLf(ours, Math.max(0, region.ours.start - 1)) !== false &&
    endsInCrLf(theirs, Math.max(0, region.theirs.start - 1)) !== false
  );
}

/** A last line without an end goes by the one above. Undefined if there is none to go by. */
function endsInCrLf(lines: Lines, line: number): boolean | undefined {
  if (line < 0 || line >= lines.ids.length) return undefined;
  const bytes = bytesOf(lines, { start: line, end: line + 1 });
  return bytes.at(-1) === LF ? bytes.at(-2) === CR : endsInCrLf(lines, line - 1);
}
