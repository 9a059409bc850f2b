import { CheckCircleIcon, ToolsIcon } from '@primer/octicons-react';
import type { ReactNode } from 'react';
import { request } from '../api/client';
import type { Document } from '../api/document';
import { useAction } from '../api/use-action';
import { reloadAll } from '../api/use-query';
import {
  FullRepack,
  GeometricRepack,
  PackRefs,
  WriteBitmap,
  WriteCommitGraph,
  WriteIndex,
} from '../generated/documents';
import { usePlace } from '../place';
import { Failures } from './states';

/** The tasks that a mutation does. None of them drops an object. */
const MUTATIONS = new Map<string, Document<unknown, { repository: string }>>([
  ['pack-refs', PackRefs],
  ['full-repack', FullRepack],
  ['geometric-repack', GeometricRepack],
  ['multi-pack-index', WriteIndex],
  ['bitmap', WriteBitmap],
  ['commit-graph', WriteCommitGraph],
]);

interface NeedsProps {
  needs: readonly { task: string; reason: string }[] | undefined;
  canMaintain: boolean;
  isLoading: boolean;
}

export function MaintenanceNeeds({ needs, canMaintain, isLoading }: NeedsProps): ReactNode {
  const { repository } = usePlace();
  const action = useAction();
  if (!needs)
    return (
      isLoading && (
        <div className="notice" role="status">
          <ToolsIcon />
          <p>Looking at what maintenance is needed…</p>
        </div>
      )
    );
  if (needs.length === 0)
    return (
      <div className="notice green" role="status">
        <CheckCircleIcon />
        <p>No maintenance is needed.</p>
      </div>
    );
  const mutations = needs.flatMap(({ task }) => MUTATIONS.get(task) ?? []);
  const run = async (): Promise<void> => {
    try {
      for (const mutation of mutations) await request(mutation, { repository });
    } finally {
      reloadAll();
    }
  };
  return (
    <section className="card">
      <div className="row header">
        <h2 className="grow">Maintenance that is needed</h2>
        {canMaintain && mutations.length > 0 ? (
          <button className="button primary" aria-disabled={action.isRunning} onClick={() => action.run(run)}>
            <ToolsIcon />
            {action.isRunning ? 'Running…' : 'Run it'}
          </button>
        ) : (
          <span className="muted">
            <code>packgate maintain</code> does it
          </span>
        )}
      </div>
      <Failures errors={[action.failure]} />
      {needs.map(({ task, reason }) => (
        <p className="row" key={task}>
          <span className="badge">{task}</span>
          <span className="grow">{reason}</span>
        </p>
      ))}
    </section>
  );
}
