import { AlertIcon, ArrowLeftIcon, CheckCircleIcon, GitCompareIcon, GitMergeIcon } from '@primer/octicons-react';
import { useState, type ReactNode } from 'react';
import { addressOf, navigate, setParameters, useAddress } from '../address';
import { request } from '../api/client';
import { useAction } from '../api/use-action';
import { reloadAll, useQuery } from '../api/use-query';
import { CommitRow } from '../components/commit-parts';
import { RevisionMenu } from '../components/revision-menu';
import { Answer, Empty, Failures, LoadMore } from '../components/states';
import { DiffView } from '../diff/diff-view';
import { plural, present } from '../format';
import { BranchState, Compare, Merge } from '../generated/documents';
import type { CompareQuery, MergeMethod } from '../generated/operations';
import { usePlace } from '../place';

type Comparison = NonNullable<NonNullable<CompareQuery['repository']>['compare']>;

export function ComparePage(): ReactNode {
  const { repository, details, at, canPush } = usePlace();
  const { parameters } = useAddress();
  const main = details.head?.symbolicTarget?.replace(/^refs\/heads\//, '') ?? 'HEAD';
  const [base, head] = [parameters.get('base') ?? main, parameters.get('head') ?? (at || main)];
  const result = useQuery(Compare, { repository, base, head }, { isMain: true });
  const pages = present(result.pages.map((page) => page.repository?.compare?.commits));
  return (
    <>
      <div className="toolbar">
        <RevisionMenu name="Base" label={base} onPick={(value) => setParameters({ base: value })} />
        <ArrowLeftIcon />
        <RevisionMenu name="Head" label={head} onPick={(value) => setParameters({ head: value })} />
      </div>
      <Answer result={result}>
        {(data) => {
          const comparison = data.repository?.compare;
          if (!comparison)
            return result.errors.length === 0 && <Empty icon={GitCompareIcon} title="One of these names no commit" />;
          const { aheadBy, behindBy, headTarget, mergeBases } = comparison;
          if (aheadBy === 0)
            return (
              <Empty icon={GitCompareIcon} title="There is nothing to compare">
                {base === head ? 'Choose another base or head.' : `${base} has all the commits of ${head}.`}
              </Empty>
            );
          const branch = /^refs\/heads\/(.*)/s.exec(data.repository.baseRef?.qualifiedName ?? '')?.[1];
          return (
            <>
              <MergeState comparison={comparison} isLoading={result.isLoading}>
                {canPush && branch && <MergeButton {...{ comparison, branch, head }} />}
              </MergeState>
              <h2>
                {plural(aheadBy, 'commit')} ahead, {behindBy} behind
              </h2>
              <ol className="card">
                {pages
                  .flatMap(({ nodes }) => present(nodes))
                  .map((commit) => (
                    <li className="row tall" key={commit.oid}>
                      <CommitRow commit={commit} />
                    </li>
                  ))}
              </ol>
              <LoadMore result={result} page={pages.at(-1)?.pageInfo} />
              {mergeBases[0] && <DiffView head={headTarget.oid} base={mergeBases[0].oid} />}
            </>
          );
        }}
      </Answer>
    </>
  );
}

/** `children` are shown where it merges. */
function MergeState({
  comparison: { merge, mergeBases },
  isLoading,
  children,
}: {
  comparison: Comparison;
  isLoading: boolean;
  children: ReactNode;
}): ReactNode {
  if (mergeBases.length === 0)
    return (
      <div className="notice amber">
        <AlertIcon />
        <p>The two have no history in common.</p>
      </div>
    );
  if (!merge)
    return (
      isLoading && (
        <div className="notice" role="status">
          <GitMergeIcon />
          <p>Trying the merge…</p>
        </div>
      )
    );
  if (merge.isClean)
    return (
      <div className="notice green" role="status">
        <CheckCircleIcon />
        <p className="grow">They merge without a conflict.</p>
        {children}
      </div>
    );
  return (
    <div className="notice amber" role="status">
      <AlertIcon />
      <div className="grow">
        <p>A merge has {plural(merge.conflicts.length, 'conflict')}.</p>
        <ul tabIndex={0} aria-label="Conflicts">
          {merge.conflicts.map(({ path, kind }) => (
            <li key={path}>
              <code>
                <bdi>{path}</bdi>
              </code>{' '}
              <span className="badge">{kind}</span>
            </li>
          ))}
        </ul>
      </div>
    </div>
  );
}

function MergeButton({
  comparison,
  branch,
  head,
}: {
  comparison: Comparison;
  branch: string;
  head: string;
}): ReactNode {
  const { repository } = usePlace();
  const [method, setMethod] = useState<MergeMethod>('MERGE');
  const action = useAction();
  // By their oids, so that what is merged is what was shown.
  const merge = async (): Promise<void> => {
    const repositoryId = (await request(BranchState, { repository, branch })).repository?.id ?? '';
    const commitMessage =
      method === 'FAST_FORWARD' ? null : `${method === 'MERGE' ? 'Merge' : 'Squash'} ${head} into ${branch}`;
    const input = {
      repositoryId,
      base: branch,
      head: comparison.headTarget.oid,
      expectedBaseOid: comparison.baseTarget.oid,
      method,
      commitMessage,
    };
    const { mergeBranch } = await request(Merge, { input });
    navigate(addressOf(repository, 'commit', mergeBranch?.mergeCommit?.oid ?? branch));
    reloadAll();
  };
  return (
    <>
      <select
        className="button"
        aria-label="Method"
        value={method}
        onChange={({ target }) => setMethod(target.value as MergeMethod)}
      >
        <option value="MERGE">With a merge commit</option>
        <option value="SQUASH">As one commit</option>
        {comparison.behindBy === 0 && <option value="FAST_FORWARD">By fast-forward</option>}
      </select>
      <button className="button primary" aria-disabled={action.isRunning} onClick={() => action.run(merge)}>
        <GitMergeIcon />
        Merge
      </button>
      <Failures errors={[action.failure]} onRetry={reloadAll} />
    </>
  );
}
