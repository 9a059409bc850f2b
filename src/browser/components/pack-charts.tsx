import type { ReactNode } from 'react';
import { formatAge, formatBytes, formatCount, plural, sum } from '../format';
import type { PackRowFragment, TypeTotalsFragment } from '../generated/operations';

/** Deeper chains share bars. */
const MOST_BARS = 60;

const colorOf = ({ type }: TypeTotalsFragment): string => `var(--${type.toLowerCase()})`;

/** Each type's share of a pack's bytes, as a ring and a table. */
export function TypesChart({ types }: { types: TypeTotalsFragment[] }): ReactNode {
  const total = sum(types, ({ diskSize }) => diskSize) || 1;
  const percentOf = (some: TypeTotalsFragment[]): number => (100 * sum(some, ({ diskSize }) => diskSize)) / total;
  return (
    <div className="types">
      <svg className="ring" viewBox="-50 -50 100 100" role="img" aria-label="Share of bytes by type">
        {types.map((type, index) => (
          <circle
            key={type.type}
            r="43"
            pathLength="100"
            stroke={colorOf(type)}
            strokeDasharray={`${Math.max(percentOf([type]) - 0.6, 0.2)} 100`}
            strokeDashoffset={-percentOf(types.slice(0, index))}
          />
        ))}
        <text y="2">{(sum(types, ({ size }) => size) / total).toFixed(1)}×</text>
        <text y="15">compressed</text>
      </svg>
      <table>
        <thead>
          <tr>
            <th>Type</th>
            <th>Objects</th>
            <th>Content</th>
            <th>On disk</th>
          </tr>
        </thead>
        <tbody>
          {types.map((type) => (
            <tr key={type.type}>
              <th scope="row">
                <span className="dot" style={{ background: colorOf(type) }} /> {type.type.toLowerCase()}
              </th>
              <td>{formatCount(type.count)}</td>
              <td>{formatBytes(type.size)}</td>
              <td>{formatBytes(type.diskSize)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** `counts` holds the number of objects at each depth, from 0. */
export function DepthsChart({ counts }: { counts: readonly number[] }): ReactNode {
  const span = Math.ceil(counts.length / MOST_BARS) || 1;
  const bars = Array.from({ length: Math.ceil(counts.length / span) }, (_, index) => {
    const depths = counts.slice(index * span, (index + 1) * span);
    const [from, to] = [index * span, index * span + depths.length - 1];
    return { from, name: from === to ? from : `${from}–${to}`, count: sum(depths, (count) => count) };
  });
  const tallest = Math.max(1, ...bars.map(({ count }) => count));
  const labelStep = bars.length <= 16 ? 1 : 5;
  return (
    <div className="depths">
      <div className="scale" aria-hidden>
        <span>{formatCount(tallest)}</span>
        <span>0</span>
      </div>
      <ol aria-label="Objects by delta depth">
        {bars.map(({ from, name, count }, index) => (
          <li key={from} title={`Depth ${name}: ${plural(count, 'object')}`}>
            {count > 0 && <span className="bar" style={{ height: `${(100 * count) / tallest}%` }} />}
            {index % labelStep === 0 && <span className="label">{from}</span>}
          </li>
        ))}
      </ol>
    </div>
  );
}

const AGE_TICKS = [
  ['now', 60],
  ['an hour', 3600],
  ['a day', 86_400],
  ['a month', 30 * 86_400],
  ['a year', 365 * 86_400],
] as const;
const OLDEST_SECONDS = 5 * 365 * 86_400;

/** Both scales are logarithmic. A well-kept repository has few packs, and the larger ones are the older. */
export function AgesChart({ packs }: { packs: readonly PackRowFragment[] }): ReactNode {
  const [smallest, largest] = [1024, Math.max(1024 * 1024, ...packs.map(({ size }) => size))];
  const share = (value: number, low: number, high: number): number =>
    Math.log(Math.min(Math.max(value, low), high) / low) / Math.log(high / low);
  const x = (seconds: number): number => 76 + 370 * share(seconds, 60, OLDEST_SECONDS);
  const y = (bytes: number): number => 130 - 110 * share(bytes, smallest, largest);
  return (
    <svg className="ages" viewBox="0 0 460 166" role="img" aria-label="Packs by size and age">
      {[smallest, Math.sqrt(smallest * largest), largest].map((size) => (
        <g key={size}>
          <path d={`M66 ${y(size)}H452`} />
          <text x="60" y={y(size) + 4} textAnchor="end">
            {formatBytes(Math.round(size))}
          </text>
        </g>
      ))}
      {AGE_TICKS.map(([name, seconds]) => (
        <text key={name} x={x(seconds)} y="156" textAnchor="middle">
          {name}
        </text>
      ))}
      {packs.map(({ name, size, modifiedAt, isCruft }) => (
        <circle
          key={name}
          className={isCruft ? 'cruft' : undefined}
          cx={x((Date.now() - Date.parse(modifiedAt)) / 1000)}
          cy={y(size)}
          r={4 + 6 * share(size, smallest, largest)}
        >
          <title>{`${formatBytes(size)}, ${formatAge(modifiedAt)}`}</title>
        </circle>
      ))}
    </svg>
  );
}
