import { useMemo, type MouseEvent, type ReactNode } from 'react';
import { navigate, useAddress } from '../address';
import { LongList } from '../components/long-list';
import { LineText, LONGEST_COLOURED_LINE } from './line-text';
import { useTokens } from './use-tokens';

export const LINE_HEIGHT = 20;
const MOST_LINES_AT_ONCE = 1500;
/** Browsers lay out nothing taller than about 17 million pixels. */
const MOST_LINES = 800_000;

/** The lines of `L10` or `L10-L20`, from 1 and inclusive. */
export function selectedLines(hash: string): [first: number, last: number] | undefined {
  const [, first, last = first] = /^L(\d+)(?:-L?(\d+))?$/.exec(hash) ?? [];
  return first === undefined
    ? undefined
    : [Math.min(Number(first), Number(last)), Math.max(Number(first), Number(last))];
}

interface CodeLinesProps {
  text: string;
  path: string;
  /** What stands before a line's number. */
  margin?: (line: number) => ReactNode;
}

/** A text of any length with colours and numbers. A click on a number links to the line, and one with Shift to a range. */
export function CodeLines({ text, path, margin }: CodeLinesProps): ReactNode {
  const starts = useMemo(() => lineStarts(text), [text]);
  const tokens = useTokens(text, path);
  const [first = 0, last = 0] = selectedLines(useAddress().hash) ?? [];
  const select = (event: MouseEvent | React.KeyboardEvent, line: number): void => {
    event.preventDefault();
    const range =
      event.shiftKey && first > 0 && line !== first
        ? `L${Math.min(first, line)}-L${Math.max(first, line)}`
        : `L${line}`;
    navigate(`#${range}`, true);
  };
  const count = starts.length - 1;
  // One number is in the order of Tab, and the arrows go on from there.
  const onKeyDown = (event: React.KeyboardEvent, line: number): void => {
    const next = line + ({ ArrowDown: 1, ArrowUp: -1 }[event.key] ?? 0);
    if (event.key === 'Enter') select(event, line);
    if (next === line) return;
    event.preventDefault();
    event.currentTarget.closest('.lines')?.querySelector<HTMLElement>(`a[href="#L${next}"]`)?.focus();
  };
  return (
    <div
      className="code"
      tabIndex={0}
      role="group"
      aria-label="Code"
      style={{ ['--digits' as string]: String(count).length }}
    >
      <LongList
        className="lines"
        count={Math.min(count, MOST_LINES)}
        rowHeight={LINE_HEIGHT}
        mostAtOnce={MOST_LINES_AT_ONCE}
        startAt={first > 0 ? first - 1 : undefined}
      >
        {(index) => {
          const [line, start = 0] = [index + 1, starts[index]];
          const content = text.slice(start, starts[line]).replace(/\r?\n$/, '');
          return (
            <div key={line} className={line >= first && line <= last ? 'selected' : undefined}>
              {margin?.(line)}
              <a
                className="number"
                href={`#L${line}`}
                data-line={line}
                aria-label={`Line ${line}`}
                tabIndex={line === (first || 1) ? 0 : -1}
                onClick={(event) => select(event, line)}
                onKeyDown={(event) => onKeyDown(event, line)}
              />
              <code>
                <LineText
                  text={content}
                  offset={start}
                  tokens={content.length > LONGEST_COLOURED_LINE ? undefined : tokens?.(start, start + content.length)}
                />
              </code>
            </div>
          );
        }}
      </LongList>
      {count > MOST_LINES && <p className="row muted">The rest is in the download.</p>}
    </div>
  );
}

/** One more than there are lines: the last is the text's length. */
function lineStarts(text: string): number[] {
  const starts = [0];
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) starts.push(at + 1);
  return starts.at(-1) === text.length ? starts : [...starts, text.length];
}
