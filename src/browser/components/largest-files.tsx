import { useMemo, type ReactNode } from 'react';
import { useQuery } from '../api/use-query';
import { formatBytes, ofType } from '../format';
import { FileSizes } from '../generated/documents';
import { usePlace } from '../place';
import { Failures } from './states';

const SHOWN = 10;

export function LargestFiles(): ReactNode {
  const { repository, oid, label, link } = usePlace();
  const result = useQuery(FileSizes, oid ? { repository, oid } : undefined);
  const files = ofType('Commit', result.data?.repository?.object)?.files?.all;
  // The list grows in place as it streams, so only what is new is looked at.
  const tally = useMemo(() => ({ counted: 0, largest: [] as { path: string; size: number }[] }), [files]);
  const added = files?.slice(tally.counted).map(({ path, size }) => ({ path: path ?? '', size: size ?? 0 })) ?? [];
  tally.counted += added.length;
  tally.largest = [...tally.largest, ...added].sort((a, b) => b.size - a.size).slice(0, SHOWN);
  if (!oid) return null;
  return (
    <section className="card">
      <h2 className="row header">
        Largest files{' '}
        <span className="muted clip">
          at {label}
          {result.isLoading && ', so far'}
        </span>
      </h2>
      <Failures errors={result.errors} />
      {tally.largest.map(({ path, size }) => (
        <div className="row measured" key={path}>
          <a className="clip" href={link('files', path)}>
            {path}
          </a>
          <span className="track">
            <span className="bar" style={{ width: `${(100 * size) / (tally.largest[0]?.size || 1)}%` }} />
          </span>
          <span>{formatBytes(size)}</span>
        </div>
      ))}
    </section>
  );
}
