import { PackageIcon } from '@primer/octicons-react';
import type { ReactNode } from 'react';
import { setParameters, useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { Age } from '../components/commit-parts';
import { LargestFiles } from '../components/largest-files';
import { MaintenanceNeeds } from '../components/maintenance-needs';
import { AgesChart, DepthsChart, TypesChart } from '../components/pack-charts';
import { Answer, Empty, LoadMore } from '../components/states';
import { formatBytes, formatCount, plural, present, sum } from '../format';
import { PackStatistics, Storage } from '../generated/documents';
import type { PackRowFragment } from '../generated/operations';
import { usePlace } from '../place';

const shortName = ({ name }: PackRowFragment): string => name.replace(/([\da-f]{10})[\da-f]+\.pack$/, '$1');

export function StoragePage(): ReactNode {
  const { repository } = usePlace();
  const chosenName = useAddress().parameters.get('pack');
  const result = useQuery(Storage, { repository }, { isMain: true });
  const pages = present(result.pages.map((page) => page.repository?.packs));
  const packs = pages.flatMap(({ nodes }) => present(nodes)).sort((a, b) => b.size - a.size);
  const chosen = packs.find(({ name }) => name === chosenName);
  return (
    <Answer result={result}>
      {({ repository: found }) => {
        if (!found) return null;
        const { sources, multiPackIndex, commitGraph } = found;
        const total = (field: keyof (typeof sources)[number]): number => sum(sources, (source) => source[field]);
        const objectsIn = (test: (pack: PackRowFragment) => unknown): number =>
          sum(packs.filter(test), ({ objectCount }) => objectCount);
        const all = total('packedCount') + total('looseCount');
        return (
          <>
            <dl className="figures">
              <Figure name="Packs" value={formatCount(total('packCount'))}>
                {formatBytes(total('packSize'))}
              </Figure>
              <Figure name="Packed objects" value={formatCount(total('packedCount'))} />
              <Figure name="Loose objects" value={formatCount(total('looseCount'))}>
                {formatBytes(total('looseSize'))}
              </Figure>
              <Figure name="Commit-graph" value={commitGraph ? formatCount(commitGraph.commitCount) : '–'}>
                {commitGraph ? `commits${commitGraph.hasChangedPaths ? ', with filters' : ''}` : 'not written'}
              </Figure>
            </dl>
            <MaintenanceNeeds
              needs={found.maintenanceNeeds}
              canMaintain={found.viewerCanMaintain}
              isLoading={result.isLoading}
            />
            {packs.length === 0 ? (
              <Empty icon={PackageIcon} title="There is no pack yet" />
            ) : (
              <>
                <div className="charts">
                  <section className="card">
                    <h2 className="row header">Packs by size and age</h2>
                    <AgesChart packs={packs} />
                  </section>
                  <section className="card">
                    <h2 className="row header">
                      Coverage <span className="muted">of all {plural(all, 'object')}</span>
                    </h2>
                    <Coverage name="In a pack" share={total('packedCount') / all} />
                    <Coverage
                      name="In the multi-pack-index"
                      share={multiPackIndex ? objectsIn((pack) => pack.multiPackIndex) / all : undefined}
                    />
                    <Coverage
                      name="Under a bitmap"
                      share={objectsIn((pack) => pack.hasBitmap || pack.multiPackIndex?.hasBitmap) / all || undefined}
                    />
                  </section>
                </div>
                <section className="card">
                  <h2 className="row header">
                    Packs <span className="muted">choose one to read what it holds</span>
                  </h2>
                  {packs.map((pack) => (
                    <button
                      key={pack.name}
                      className="row pack"
                      aria-pressed={pack === chosen}
                      onClick={() => setParameters({ pack: pack === chosen ? null : pack.name })}
                    >
                      <PackRow pack={pack} share={pack.size / (packs[0]?.size ?? 1)} />
                    </button>
                  ))}
                </section>
                <LoadMore result={result} page={pages.at(-1)?.pageInfo} />
                {chosen && <PackCharts pack={chosen} />}
              </>
            )}
            <LargestFiles />
          </>
        );
      }}
    </Answer>
  );
}

function Figure({ name, value, children }: { name: string; value: string; children?: ReactNode }): ReactNode {
  return (
    <div className="card">
      <dt className="muted">{name}</dt>
      <dd>
        <strong>{value}</strong> <span className="muted">{children}</span>
      </dd>
    </div>
  );
}

function Coverage({ name, share }: { name: string; share: number | undefined }): ReactNode {
  return (
    <div className="row tall measured coverage">
      <span>{name}</span>
      <span className="track">
        {share !== undefined && <span className="bar" style={{ width: `${100 * share}%` }} />}
      </span>
      <span className="muted">{share === undefined ? 'none' : `${Math.floor(100 * share)}%`}</span>
    </div>
  );
}

function PackRow({ pack, share }: { pack: PackRowFragment; share: number }): ReactNode {
  const { isLocal, isKept, isCruft, isPromisor, hasBitmap, multiPackIndex } = pack;
  const traits = {
    alternate: !isLocal,
    kept: isKept,
    cruft: isCruft,
    promisor: isPromisor,
    indexed: multiPackIndex,
    bitmap: hasBitmap,
  };
  return (
    <>
      <span className="line">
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
      <span className="track wide">
        <span className="bar" style={{ width: `${100 * share}%` }} />
      </span>
      <span className="wide">
        <Age date={pack.modifiedAt} />
      </span>
      <span className="muted wide">{plural(pack.objectCount, 'object')}</span>
      <span>{formatBytes(pack.size)}</span>
    </>
  );
}

/** Statistics read every entry of a pack, so they are asked for only when one is chosen. */
function PackCharts({ pack }: { pack: PackRowFragment }): ReactNode {
  const result = useQuery(PackStatistics, { repository: usePlace().repository, name: pack.name });
  return (
    <Answer result={result}>
      {(data) => {
        const statistics = data.repository?.pack?.statistics;
        if (!statistics)
          return result.errors.length === 0 && <Empty icon={PackageIcon} title="This pack has been removed" />;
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
                Delta depths <span className="muted">0 is stored whole</span>
              </h2>
              <DepthsChart counts={statistics.deltaDepths} />
            </section>
          </div>
        );
      }}
    </Answer>
  );
}
