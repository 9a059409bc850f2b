import type { ReactNode } from 'react';

const LANE_WIDTH = 14;
/** As the style sheet has a row. */
const HEIGHT = 58;
const COLOURS = 6;
/** Lines further right are cut off. */
export const MOST_LANES = 14;

export interface GraphRow {
  readonly lane: number;
  /** The lanes that come from above, and where each goes: on down, or into the commit. */
  readonly passing: readonly number[];
  readonly arriving: readonly number[];
  /** The lanes of its parents. */
  readonly leaving: readonly number[];
}

/** Each lane waits for one commit. A parent that a wrong clock has put above its child gets no line. */
export function layOutGraph(commits: readonly { oid: string; parentOids: readonly string[] }[]): GraphRow[] {
  const lanes: (string | undefined)[] = [];
  const shown = new Set<string>();
  const freeLane = (): number => (lanes.includes(undefined) ? lanes.indexOf(undefined) : lanes.length);
  const lanesWhere = (test: (oid: string) => boolean): number[] =>
    lanes.flatMap((oid, lane) => (oid !== undefined && test(oid) ? lane : []));
  return commits.map(({ oid, parentOids }) => {
    const [arriving, passing] = [lanesWhere((one) => one === oid), lanesWhere((one) => one !== oid)];
    const lane = arriving[0] ?? freeLane();
    for (const ended of arriving) lanes[ended] = undefined;
    shown.add(oid);
    const leaving = parentOids
      .filter((parent) => !shown.has(parent))
      .map((parent, index) => {
        const waiting = lanes.indexOf(parent);
        const target = waiting >= 0 && (index > 0 || waiting < lane) ? waiting : index === 0 ? lane : freeLane();
        lanes[target] = parent;
        return target;
      });
    return { lane, passing, arriving, leaving };
  });
}

export function GraphCell({
  row: { lane, passing, arriving, leaving },
  laneCount,
}: {
  row: GraphRow;
  laneCount: number;
}): ReactNode {
  const x = (one: number): number => (one + 0.5) * LANE_WIDTH;
  const middle = HEIGHT / 2;
  const line = (own: number, from: number, top: number, to: number, bottom: number): ReactNode => (
    <path
      key={`${own} ${top} ${bottom}`}
      className={`lane-${own % COLOURS}`}
      d={`M${x(from)} ${top}C${x(from)} ${(top + bottom) / 2} ${x(to)} ${(top + bottom) / 2} ${x(to)} ${bottom}`}
    />
  );
  return (
    <svg
      className="graph"
      width={laneCount * LANE_WIDTH}
      height={HEIGHT}
      viewBox={`0 0 ${laneCount * LANE_WIDTH} ${HEIGHT}`}
      preserveAspectRatio="none"
      aria-hidden
    >
      {passing.map((one) => line(one, one, 0, one, HEIGHT))}
      {arriving.map((one) => line(one, one, 0, lane, middle))}
      {[...new Set(leaving)].map((one) => line(one, lane, middle, one, HEIGHT))}
      <circle className={`lane-${lane % COLOURS}`} cx={x(lane)} cy={middle} r={leaving.length > 1 ? 2.5 : 4} />
    </svg>
  );
}
