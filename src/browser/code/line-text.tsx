import type { ReactNode } from 'react';
import type { Token } from './tokens';

/** Longer lines are minified code or data, where colours would cost much and tell nothing. */
export const LONGEST_COLOURED_LINE = 2000;
/** They reorder the text around them, and so can make code read as other code. */
const DIRECTION_MARK = /([\u202a-\u202e\u2066-\u2069])/;

export interface Range {
  readonly start: number;
  readonly end: number;
}

interface LineTextProps {
  text: string;
  /** Their places count from `offset` before the line. */
  tokens?: readonly Token[] | undefined;
  offset?: number;
  marks?: readonly Range[] | undefined;
}

export function LineText({ text, tokens = [], offset = 0, marks = [] }: LineTextProps): ReactNode {
  const edges = [
    0,
    text.length,
    ...tokens.flatMap(([from, to]) => [from - offset, to - offset]),
    ...marks.flatMap(({ start, end }) => [start, end]),
  ];
  const cuts = [...new Set(edges)].filter((at) => at >= 0 && at <= text.length).sort((a, b) => a - b);
  return cuts.slice(0, -1).map((at, index) => {
    const className = tokens.find(([from, to]) => from <= at + offset && at + offset < to)?.[2];
    const Tag = marks.some(({ start, end }) => start <= at && at < end) ? 'mark' : 'span';
    return (
      <Tag key={at} className={className}>
        {text
          .slice(at, cuts[index + 1])
          .split(DIRECTION_MARK)
          .map(shown)}
      </Tag>
    );
  });
}

function shown(part: string, index: number): ReactNode {
  return index % 2 === 0 ? (
    part
  ) : (
    <span key={index} className="badge amber">
      U+{part.charCodeAt(0).toString(16).toUpperCase()}
    </span>
  );
}
