import { ApolloClient, ApolloLink, HttpLink, InMemoryCache, makeVar } from '@apollo/client';
import { Defer20220824Handler } from '@apollo/client/incremental';
import { relayStylePagination } from '@apollo/client/utilities';
import { OperationTypeNode, print } from 'graphql';
import { createClient } from 'graphql-sse';
import { finalize, Observable, repeat, retry } from 'rxjs';
import schema from './generated/possible-types';

declare module '@apollo/client' {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- Apollo's way to type default options.
  namespace ApolloClient.DeclareDefaultOptions {
    interface WatchQuery {
      errorPolicy: 'all';
    }
  }
}

const RECONNECT_MILLISECONDS = 2000;

/** Whether a subscription is connected. */
export const isLive = makeVar(false);

/** Packgate ignores `?repository=`. A load balancer hashes on it, as in examples/cluster. */
function endpoint({ variables: { repository } }: ApolloLink.Operation): string {
  return typeof repository === 'string' ? `/graphql?repository=${encodeURIComponent(repository)}` : '/graphql';
}

/** Subscriptions go over server-sent events. A server that shuts down ends them, so an end is followed by a retry too. */
const eventsLink = new ApolloLink((operation) =>
  new Observable<ApolloLink.Result>((observer) => {
    const { query, variables, operationName } = operation;
    const events = createClient({ url: endpoint(operation), retryAttempts: 0, on: { connected: () => isLive(true) } });
    return events.subscribe(
      { query: print(query), variables, operationName },
      {
        next: (result) => observer.next(result as ApolloLink.Result),
        error: (error) => observer.error(error),
        complete: () => observer.complete(),
      },
    );
  }).pipe(
    finalize(() => isLive(false)),
    retry({ delay: RECONNECT_MILLISECONDS }),
    repeat({ delay: RECONNECT_MILLISECONDS }),
  ),
);

export const client = new ApolloClient({
  link: ApolloLink.split(
    ({ operationType }) => operationType === OperationTypeNode.SUBSCRIPTION,
    eventsLink,
    new HttpLink({ uri: endpoint }),
  ),
  incrementalHandler: new Defer20220824Handler(),
  cache: new InMemoryCache({
    possibleTypes: schema.possibleTypes,
    typePolicies: {
      Query: { fields: { repositories: relayStylePagination(['query']) } },
      Repository: {
        fields: {
          refs: relayStylePagination(['refPrefix', 'query', 'sort']),
          packs: relayStylePagination(),
        },
      },
      Commit: { fields: { files: relayStylePagination(['path']), history: relayStylePagination(['path']) } },
      Diff: { merge: true, fields: { files: relayStylePagination() } },
    },
  }),
  // One damaged object costs one field, so the rest of an answer is still worth showing.
  defaultOptions: { watchQuery: { errorPolicy: 'all' } },
});
