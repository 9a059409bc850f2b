import { AlertIcon, type Icon } from '@primer/octicons-react';
import type { ReactNode } from 'react';
import type { Failure } from '../api/client';
import type { Result } from '../api/use-query';
import type { PageFragment } from '../generated/operations';

const MOST_FAILURES_SHOWN = 3;

/** A query's loading and error states. An answer may come with errors, and then both are shown. */
export function Answer<Data>({
  result,
  children,
}: {
  result: Result<Data>;
  children: (data: Data) => ReactNode;
}): ReactNode {
  const { data, errors, reload } = result;
  return (
    <>
      <Failures errors={errors} onRetry={reload} />
      {data ? children(data) : errors.length === 0 && <Loading />}
    </>
  );
}

export function Loading(): ReactNode {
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

export function Failures({
  errors,
  onRetry,
}: {
  errors: readonly (Failure | undefined)[];
  onRetry?: () => void;
}): ReactNode {
  const messages = [...new Set(errors.flatMap((error) => error?.message ?? []))];
  if (messages.length === 0) return null;
  return (
    <div className="notice failure" role="alert">
      <AlertIcon />
      <div className="grow">
        {messages.slice(0, MOST_FAILURES_SHOWN).map((message) => (
          <p key={message}>{message}</p>
        ))}
        {messages.length > MOST_FAILURES_SHOWN && <p>And {messages.length - MOST_FAILURES_SHOWN} more.</p>}
      </div>
      {onRetry && (
        <button className="button" onClick={onRetry}>
          Try again
        </button>
      )}
    </div>
  );
}

export function Empty({
  icon: Picture,
  title,
  children,
}: {
  icon: Icon;
  title: string;
  children?: ReactNode;
}): ReactNode {
  return (
    <div className="card empty">
      <Picture size={24} />
      <h2>{title}</h2>
      {children && <div className="muted">{children}</div>}
    </div>
  );
}

export function LoadMore({ result, page }: { result: Result<unknown>; page: PageFragment | undefined }): ReactNode {
  if (!page?.hasNextPage) return null;
  return (
    <button className="button more" aria-disabled={result.isLoading} onClick={() => result.loadMore(page.endCursor)}>
      {result.isLoading ? 'Loading…' : 'Show more'}
    </button>
  );
}
