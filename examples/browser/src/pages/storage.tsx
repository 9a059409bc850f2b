import { useQuery } from '@apollo/client/react';
import { PackageOpen } from 'lucide-react';
import type { ReactNode } from 'react';
import { DepthsChart, TypesChart } from '../components/charts';
import { Answer, Empty, LoadMore, nodesOf } from '../components/states';
import { formatBytes, formatCount, plural, sum } from '../format';
import { PackStatisticsDocument, StorageDocument, type PackRowFragment } from '../generated/operations';
import { useParameter, usePlace } from '../place';

const shortName = ({ name }: PackRowFragment) => name.replace(/([\da-f]{10})[\da-f]+\.pack$/, '$1');

export function StoragePage() {
  const { repository } = usePlace();
  const [chosenName, choose] = useParameter('pack');
  const result = useQuery(StorageDocument, { variables: { repository }, fetchPolicy: 'cache-and-network' });
  return (
    <Answer result={result}>
      {({ repository: found }) => {
        if (!found?.packs) return null;
        const { sources, multiPackIndex, commitGraph } = found;
        const total = (field: Exclude<keyof (typeof sources)[number], '__typename'>) =>
          sum(sources, (source) => source[field]);
        const packs = nodesOf(found.packs).toSorted((a, b) => b.size - a.size);
        const [largest] = packs;
        const chosen = packs.find(({ name }) => name === chosenName) ?? largest;
        return (
          <>
            <dl className="figures">
              <Figure name="Packs" value={formatCount(total('packCount'))}>
                {multiPackIndex ? `${formatCount(multiPackIndex.packCount)} in the` : 'no'} multi-pack-index
              </Figure>
              <Figure name="Packed objects" value={formatCount(total('packedCount'))}>
                {formatBytes(total('packSize'))}
              </Figure>
              <Figure name="Loose objects" value={formatCount(total('looseCount'))}>
                {formatBytes(total('looseSize'))}
              </Figure>
              <Figure name="Commit-graph" value={commitGraph ? formatCount(commitGraph.commitCount) : '–'}>
                {commitGraph ? 'commits' : 'not written'}
              </Figure>
            </dl>
            {largest && chosen ? (
              <>
                <PackCharts pack={chosen} />
                <section className="card">
                  <h2 className="row header">
                    Packs <span className="muted">by size; choose one to chart it</span>
                  </h2>
                  {packs.map((pack) => (
                    <button
                      key={pack.id}
                      className="row pack"
                      aria-pressed={pack === chosen}
                      onClick={() => choose(pack.name)}
                    >
                      <PackRow pack={pack} share={pack.size / largest.size} />
                    </button>
                  ))}
                </section>
                <LoadMore page={found.packs.pageInfo} fetchMore={result.fetchMore} />
              </>
            ) : (
              <Empty icon={PackageOpen} title="No packs yet">
                <code>git gc</code> packs loose objects.
              </Empty>
            )}
          </>
        );
      }}
    </Answer>
  );
}

function Figure({ name, value, children }: { name: string; value: string; children: ReactNode }) {
  return (
    <div className="card">
      <dt className="muted">{name}</dt>
      <dd>
        <strong>{value}</strong> <span className="muted">{children}</span>
      </dd>
    </div>
  );
}

function PackRow({ pack, share }: { pack: PackRowFragment; share: number }) {
  const { isLocal, isKept, isCruft, isPromisor, hasBitmap } = pack;
  const traits = { alternate: !isLocal, kept: isKept, cruft: isCruft, promisor: isPromisor, bitmap: hasBitmap };
  return (
    <>
      <span className="name">
        <code className="clip">{shortName(pack)}</code>
        {Object.entries(traits).map(
          ([trait, isSet]) =>
            isSet && (
              <span className="badge" key={trait}>
                {trait}
              </span>
            ),
        )}
      </span>
      <span className="track">
        <span className="bar" style={{ width: `${100 * share}%` }} />
      </span>
      <span className="muted">{plural(pack.objectCount, 'object')}</span>
      <span>{formatBytes(pack.size)}</span>
    </>
  );
}

/** Statistics read every entry of a pack, so they are asked for one pack at a time. */
function PackCharts({ pack }: { pack: PackRowFragment }) {
  const { repository } = usePlace();
  const result = useQuery(PackStatisticsDocument, { variables: { repository, name: pack.name } });
  return (
    <Answer result={result} previous={result.previousData}>
      {(data) => {
        const statistics = data.repository?.pack?.statistics;
        if (!statistics) return !result.error && <Empty icon={PackageOpen} title="This pack has been removed" />;
        return (
          <div className="charts">
            <section className="card">
              <h2 className="row header">
                Object types <span className="muted">in {shortName(pack)}</span>
              </h2>
              <TypesChart types={statistics.types.filter(({ count }) => count > 0)} />
            </section>
            <section className="card">
              <h2 className="row header">
                Delta depths <span className="muted">objects at each depth; 0 is stored whole</span>
              </h2>
              <DepthsChart counts={statistics.deltaDepths} />
            </section>
          </div>
        );
      }}
    </Answer>
  );
}
