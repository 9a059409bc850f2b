import { Fragment, useMemo, type ReactNode } from 'react';
import { LineText, LONGEST_COLOURED_LINE } from '../code/line-text';
import { useTokens } from '../code/use-tokens';
import type { DiffHunkFragment } from '../generated/operations';
import { parseHunks, type Block, type DiffLine } from './diff-rows';

const KINDS = { ' ': 'kept', '-': 'deleted', '+': 'added' };

export function HunksTable({
  hunks,
  path,
  isSplit,
}: {
  hunks: readonly DiffHunkFragment[];
  path: string;
  isSplit: boolean;
}): ReactNode {
  const diff = useMemo(() => parseHunks(hunks), [hunks]);
  const [oldTokens, newTokens] = [useTokens(diff.oldText, path), useTokens(diff.newText, path)];
  const cells = (line: DiffLine | undefined, ...numbers: (number | undefined)[]): ReactNode => {
    const kind = line ? KINDS[line.sign] : 'absent';
    const tokens = line && line.text.length <= LONGEST_COLOURED_LINE && (line.sign === '-' ? oldTokens : newTokens);
    return (
      <>
        {numbers.map((number, index) => (
          <td key={index} className={`number ${kind}`} data-line={number} />
        ))}
        <td className={kind} data-sign={line?.sign}>
          {line && (
            <code>
              <LineText
                text={line.text}
                marks={line.marks}
                offset={line.offset}
                tokens={tokens ? tokens(line.offset, line.offset + line.text.length) : undefined}
              />
            </code>
          )}
          {line?.lacksLineEnd && <span className="badge">no line end</span>}
        </td>
      </>
    );
  };
  const rowsOf = ({ kept, deleted, added }: Block): ReactNode[] => {
    if (!isSplit)
      return (kept ? [kept] : [...deleted, ...added]).map((line) => cells(line, line.oldNumber, line.newNumber));
    return Array.from({ length: Math.max(1, deleted.length, added.length) }, (_, index) => {
      const [left, right] = [kept ?? deleted[index], kept ?? added[index]];
      return (
        <>
          {cells(left, left?.oldNumber)}
          {cells(right, right?.newNumber)}
        </>
      );
    });
  };
  return (
    <table className="hunks">
      <colgroup>
        {(isSplit ? [true, false, true, false] : [true, true, false]).map((isNumber, index) => (
          <col key={index} className={isNumber ? 'number' : undefined} />
        ))}
      </colgroup>
      <tbody>
        {diff.hunks.map(({ header, blocks }, number) => (
          <Fragment key={number}>
            <tr>
              <td className="hunk" colSpan={isSplit ? 4 : 3}>
                <code>{header}</code>
              </td>
            </tr>
            {blocks.flatMap(rowsOf).map((row, index) => (
              <tr key={index}>{row}</tr>
            ))}
          </Fragment>
        ))}
      </tbody>
    </table>
  );
}
