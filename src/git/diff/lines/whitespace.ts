import { IntList } from '../../lists/columns.js';
import type { Steps } from '../../runtime/pacer.js';
import type { Scratch } from '../../runtime/scratch.js';
import { isSpace } from '../../text/bytes.js';
import type { Lines, LineTable } from './line-table.js';

const LF = 0x0a;
const SPACE = 0x20;
const BYTES_PER_STEP = 256 * 1024;

/** The last three are `--ignore-space-at-eol`, `-b` and `-w`. */
export const WHITESPACE_MODES = ['KEEP', 'IGNORE_AT_EOL', 'IGNORE_CHANGE', 'IGNORE_ALL'] as const;
export type WhitespaceMode = (typeof WHITESPACE_MODES)[number];

/** As `LineTable.split`, but lines that differ only in the white space that the mode ignores get one id. */
export function* splitLines(
  table: LineTable,
  content: Buffer,
  mode: WhitespaceMode,
  similar?: Lines,
  storage?: Scratch,
): Steps<Lines> {
  if (mode === 'KEEP') return yield* table.split(content, similar, storage);
  const plain = Buffer.allocUnsafe(content.length + 1);
  const starts = new IntList();
  let written = 0;
  /** Where the line ends so far without its trailing white space. */
  let solidEnd = 0;
  let lineStart = 0;
  const endLine = (next: number): void => {
    plain[solidEnd] = LF;
    written = ++solidEnd;
    starts.push(lineStart);
    lineStart = next;
  };
  const copy = (from: number, to: number): void => {
    for (let index = from; index < to; index++) {
      const byte = content[index] ?? 0;
      if (byte === LF) endLine(index + 1);
      else if (!isSpace(byte)) {
        plain[written] = byte;
        solidEnd = ++written;
      } else if (mode === 'IGNORE_AT_EOL') plain[written++] = byte;
      else if (mode === 'IGNORE_CHANGE' && written === solidEnd) plain[written++] = SPACE;
    }
  };
  for (let from = 0; from < content.length; from += BYTES_PER_STEP) {
    copy(from, Math.min(content.length, from + BYTES_PER_STEP));
    yield;
  }
  if (lineStart < content.length) endLine(content.length);
  starts.push(content.length);
  const { ids } = yield* table.split(plain.subarray(0, solidEnd));
  return { content, ids, starts: starts.values, table };
}
