import { ChevronDownIcon, ChevronRightIcon, DiffIcon, EyeIcon, UnfoldIcon } from '@primer/octicons-react';
import { useState, type ReactNode } from 'react';
import { useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { LINE_HEIGHT } from '../code/code-lines';
import { Select, Switch } from '../components/controls';
import { Answer, Empty, Failures, LoadMore } from '../components/states';
import { formatCount, ofType, plural, present } from '../format';
import { ChangedFiles, Hunks } from '../generated/documents';
import type { ChangedFileFragment, ChangedFilesQueryVariables } from '../generated/operations';
import { useHasAppeared } from '../hooks';
import { usePlace } from '../place';
import { HunksTable } from './hunks-table';

/** A file with more changed lines starts closed. */
const MOST_LINES_AT_ONCE = 800;
const CONTEXT = 3;

/** From `base`, or else from its first parent, to the commit that `head` names. */
export function DiffView({ head, base }: { head: string; base?: string }): ReactNode {
  const { repository } = usePlace();
  const { parameters } = useAddress();
  const range = {
    repository,
    head: `${head}^{commit}`,
    base: base ?? null,
    whitespace: parameters.has('w') ? 'IGNORE_ALL' : 'KEEP',
  } as const;
  const result = useQuery(ChangedFiles, range);
  const diffs = present(result.pages.map((page) => ofType('Commit', page.repository?.object)?.diff));
  const [whole] = diffs;
  return (
    <>
      <div className="toolbar">
        <h2 className="line grow">
          {whole ? plural(whole.files.totalCount, 'changed file') : 'Changes'}
          <Counts {...whole} />
        </h2>
        <Switch name="w">Ignore white space</Switch>
        <Select
          name="view"
          label="Layout"
          options={[
            ['', 'Unified'],
            ['split', 'Split'],
          ]}
        />
      </div>
      <Answer result={result}>
        {() => (
          <>
            {whole?.files.totalCount === 0 && <Empty icon={DiffIcon} title="No file has changed" />}
            {diffs
              .flatMap(({ files }) => files.nodes)
              .map((file) => (
                <FileDiff key={file.pathRaw} {...{ file, range, head }} isSplit={parameters.get('view') === 'split'} />
              ))}
            <LoadMore result={result} page={diffs.at(-1)?.files.pageInfo} />
          </>
        )}
      </Answer>
    </>
  );
}

function Counts({ additions, deletions }: { additions?: number | null; deletions?: number | null }): ReactNode {
  return (
    additions != null &&
    deletions != null && (
      <span className="counts">
        <span className="green">+{formatCount(additions)}</span> <span className="red">−{formatCount(deletions)}</span>
      </span>
    )
  );
}

interface FileDiffProps {
  file: ChangedFileFragment;
  range: Omit<ChangedFilesQueryVariables, 'after'>;
  head: string;
  isSplit: boolean;
}

function FileDiff({ file, range, head, isSplit }: FileDiffProps): ReactNode {
  const { link } = usePlace();
  const { path, oldPath, status, isBinary, oldMode, newMode } = file;
  const lines = (file.additions ?? 0) + (file.deletions ?? 0);
  const [isOpen, setIsOpen] = useState(lines <= MOST_LINES_AT_ONCE);
  const [context, setContext] = useState(CONTEXT);
  const [hasAppeared, ref] = useHasAppeared();
  const paths = present([file.pathRaw, file.oldPathRaw]);
  const result = useQuery(Hunks, isOpen && hasAppeared && lines > 0 ? { ...range, paths, context } : undefined);
  const hunks = ofType('Commit', result.data?.repository?.object)?.diff?.files.nodes.find(
    ({ pathRaw }) => pathRaw === file.pathRaw,
  )?.hunks;
  const body = (): ReactNode => {
    if (!isOpen)
      return (
        lines > MOST_LINES_AT_ONCE && (
          <button className="row link" onClick={() => setIsOpen(true)}>
            Show {plural(lines, 'changed line')}
          </button>
        )
      );
    if (lines === 0)
      return (
        <p className="row muted">
          {isBinary
            ? 'The file is binary.'
            : file.additions === null
              ? 'The lines cannot be compared.'
              : 'No line has changed.'}
        </p>
      );
    if (result.errors.length > 0) return <Failures errors={result.errors} onRetry={result.reload} />;
    return hunks ? (
      <HunksTable {...{ hunks, path, isSplit }} />
    ) : (
      <div role="status" aria-label="Loading" style={{ height: (lines + 2 * CONTEXT) * LINE_HEIGHT }} />
    );
  };
  return (
    <section className="card" ref={ref}>
      <div className="row header">
        <button
          className="icon"
          aria-expanded={isOpen}
          aria-label={`Changes of ${path}`}
          onClick={() => setIsOpen(!isOpen)}
        >
          {isOpen ? <ChevronDownIcon /> : <ChevronRightIcon />}
        </button>
        <h3 className="grow path">
          <code>
            {oldPath !== null && (
              <>
                <bdi>{oldPath}</bdi> →{' '}
              </>
            )}
            <bdi>{path}</bdi>
          </code>
        </h3>
        {status !== 'MODIFIED' && <span className="badge">{status.toLowerCase().replace('_', ' ')}</span>}
        {oldMode && newMode && oldMode !== newMode && (
          <span className="badge">
            {oldMode.toString(8)} → {newMode.toString(8)}
          </span>
        )}
        {!isBinary && <Counts {...file} />}
        {hunks && oldMode && newMode && (
          <button
            className="icon"
            aria-label="More context"
            title="More context"
            onClick={() => setContext(context * 5)}
          >
            <UnfoldIcon />
          </button>
        )}
        {status !== 'DELETED' && (
          <a
            className="icon"
            href={link('files', path, { at: head })}
            aria-label={`View ${path}`}
            title="View the file"
          >
            <EyeIcon />
          </a>
        )}
      </div>
      {body()}
    </section>
  );
}
