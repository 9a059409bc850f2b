import { useQuery } from '@apollo/client/react';
import { FolderGit2, GitBranch, SearchX } from 'lucide-react';
import { Link } from 'react-router';
import { Age, headlineOf } from '../components/commit-parts';
import { SearchBox } from '../components/search-box';
import { Answer, Empty, LoadMore, nodesOf } from '../components/states';
import { RepositoriesDocument } from '../generated/operations';
import { linkTo, useParameter } from '../place';

export function RepositoriesPage() {
  const [query] = useParameter('query');
  const result = useQuery(RepositoriesDocument, { variables: { query }, fetchPolicy: 'cache-and-network' });
  return (
    <>
      <h1>Repositories</h1>
      <div className="toolbar">
        <SearchBox label="Find a repository" />
      </div>
      <Answer result={result} previous={result.previousData}>
        {({ repositories }) => (
          <>
            {repositories.edges.length === 0 && <Empty icon={SearchX} title="No repository matches" />}
            <div className="tiles">
              {nodesOf(repositories).map(({ id, name, nameWithOwner, owner, description, defaultBranchRef, head }) => {
                const commit = head?.peeled?.__typename === 'Commit' ? head.peeled : undefined;
                return (
                  <Link key={id} className="card tile" to={linkTo('files', { repository: nameWithOwner })}>
                    <h2>
                      <FolderGit2 />
                      <span className="clip">
                        {owner.login && <span className="muted">{owner.login} / </span>}
                        {name}
                      </span>
                    </h2>
                    <p className="clip muted">{description ?? (commit ? headlineOf(commit) : 'No commit at HEAD')}</p>
                    {commit && (
                      <footer className="muted">
                        <GitBranch /> <span className="clip grow">{defaultBranchRef?.name ?? 'detached HEAD'}</span>
                        <Age commit={commit} />
                      </footer>
                    )}
                  </Link>
                );
              })}
            </div>
            <LoadMore page={repositories.pageInfo} fetchMore={result.fetchMore} />
          </>
        )}
      </Answer>
    </>
  );
}
