import { Suspense } from 'react';
import { createRoot } from 'react-dom/client';
import { RelayEnvironmentProvider, useFragment, useLazyLoadQuery, usePaginationFragment } from 'react-relay';
import { Environment } from 'relay-runtime';
import HEAD from './generated/operationsHead.graphql.js';
import QUERY from './generated/operationsQuery.graphql.js';
import TAGS from './generated/operationsTags.graphql.js';
import { createNetwork } from './network.js';

function Tags({ repository }) {
  const { data, hasNext, loadNext } = usePaginationFragment(TAGS, repository);
  return (
    <>
      <pre id="tags">{data.refs.edges.map(({ node }) => `${node.oid} ${node.qualifiedName}`).join('\n')}</pre>
      {hasNext && <button onClick={() => loadNext(10)}>More</button>}
    </>
  );
}

function CommitCount({ repository }) {
  return useFragment(HEAD, repository).object.history.totalCount;
}

function App() {
  const { repository } = useLazyLoadQuery(QUERY, {});
  return (
    <>
      <p id="commits">
        <Suspense fallback="Counting">
          <CommitCount repository={repository} />
        </Suspense>
      </p>
      <pre id="branches">{repository.branches.all.map((ref) => ref.qualifiedName).join('\n')}</pre>
      <Tags repository={repository} />
    </>
  );
}

const environment = new Environment({ network: createNetwork('/graphql') });
createRoot(document.querySelector('main')).render(
  <RelayEnvironmentProvider environment={environment}>
    <Suspense>
      <App />
    </Suspense>
  </RelayEnvironmentProvider>,
);
