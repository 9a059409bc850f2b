import { CircleAlert, type LucideIcon } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { PageFragment } from '../generated/operations';

interface AnswerProps<Data> {
  result: { data: Data | undefined; error?: Error; loading: boolean; refetch: () => Promise<unknown> };
  /** Shown, dimmed, until the answer comes. */
  previous?: Data;
  children: (data: Data) => ReactNode;
}

/** A query's loading and error states. An answer may come with errors, and then both are shown. */
export function Answer<Data>({ result: { data, error, loading, refetch }, previous, children }: AnswerProps<Data>) {
  const shown = data ?? (loading ? previous : undefined);
  return (
    <>
      {error && <Failure error={error} onRetry={() => void refetch().catch(() => undefined)} />}
      {shown ? (
        <div className="answer" aria-busy={!data}>
          {children(shown)}
        </div>
      ) : (
        !error && <Loading />
      )}
    </>
  );
}

function Loading() {
  return (
    <div className="card" role="status" aria-label="Loading">
      {[42, 65, 30, 55].map((width) => (
        <div className="row" key={width}>
          <span className="skeleton" style={{ width: `${width}%` }} />
        </div>
      ))}
    </div>
  );
}

function Failure({ error, onRetry }: { error: Error; onRetry: () => void }) {
  return (
    <div className="failure" role="alert">
      <CircleAlert />
      <span className="grow">
        <strong>Something could not be loaded.</strong> {error.message.split('\n')[0]}
      </span>
      <button onClick={onRetry}>Try again</button>
    </div>
  );
}

export function Empty({ icon: Icon, title, children }: { icon: LucideIcon; title: string; children?: ReactNode }) {
  return (
    <div className="card empty">
      <Icon />
      <h2>{title}</h2>
      {children && <p>{children}</p>}
    </div>
  );
}

interface LoadMoreProps {
  page: PageFragment;
  fetchMore: (options: { variables: { after: string | null } }) => Promise<unknown>;
}

export function LoadMore({ page, fetchMore }: LoadMoreProps) {
  const [isLoading, setIsLoading] = useState(false);
  const [error, setError] = useState<Error>();
  if (!page.hasNextPage) return null;

  function load() {
    setIsLoading(true);
    setError(undefined);
    fetchMore({ variables: { after: page.endCursor } })
      .catch(setError)
      .finally(() => setIsLoading(false));
  }
  if (error) return <Failure error={error} onRetry={load} />;
  return (
    <button className="more" disabled={isLoading} onClick={load}>
      {isLoading ? 'Loading…' : 'Show more'}
    </button>
  );
}

/** A connection's items, without those that an error has nulled. */
export function nodesOf<Node>({ edges }: { edges: { node: Node | null }[] }): Node[] {
  return edges.flatMap(({ node }) => (node ? [node] : []));
}
