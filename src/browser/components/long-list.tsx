import { useWindowVirtualizer } from '@tanstack/react-virtual';
import { useEffect, useLayoutEffect, useRef, useState, type ReactNode } from 'react';

interface LongListProps {
  count: number;
  /** In pixels, as the style sheet has it. */
  rowHeight: number;
  /** Up to here all rows are in the page, where the browser's own search finds them. */
  mostAtOnce: number;
  /** A row to bring into view when the list appears. */
  startAt?: number | undefined;
  className?: string;
  children: (index: number) => ReactNode;
}

/** Rows of one height, of which only those near the screen exist. */
export function LongList({ count, rowHeight, mostAtOnce, startAt, className, children }: LongListProps): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const [top, setTop] = useState(0);
  const enabled = count > mostAtOnce;
  const list = useWindowVirtualizer({
    count,
    enabled,
    estimateSize: () => rowHeight,
    overscan: 30,
    scrollMargin: top,
    useFlushSync: false,
  });
  const topNow = (): number => Math.round((element.current?.getBoundingClientRect().top ?? 0) + scrollY);
  useLayoutEffect(() => {
    if (enabled && Math.abs(topNow() - top) > rowHeight) setTop(topNow());
  });
  useEffect(() => {
    if (startAt !== undefined) scrollTo(0, topNow() + startAt * rowHeight - innerHeight / 3);
  }, []);
  const rows = enabled
    ? list.getVirtualItems().map(({ index }) => index)
    : Array.from({ length: count }, (_, index) => index);
  return (
    <div
      ref={element}
      className={className}
      style={{ height: count * rowHeight, paddingTop: (rows[0] ?? 0) * rowHeight }}
    >
      {rows.map(children)}
    </div>
  );
}
