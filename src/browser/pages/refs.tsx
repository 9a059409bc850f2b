import { GitBranchIcon, GitCompareIcon, TagIcon } from '@primer/octicons-react';
import type { ReactNode } from 'react';
import { addressOf, useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { useRefChanges } from '../api/use-ref-changes';
import { ArchiveLinks } from '../components/archive-links';
import { Age, CommitLink, Headline, Person } from '../components/commit-parts';
import { Filter } from '../components/controls';
import { Answer, Empty, LoadMore } from '../components/states';
import { formatCount, ofType, present } from '../format';
import { Branches, Tags } from '../generated/documents';
import { usePlace } from '../place';

export function BranchesPage(): ReactNode {
  const { repository, link, oid, at } = usePlace();
  const query = useAddress().parameters.get('q');
  const result = useQuery(Branches, { repository, query, hasHead: oid !== undefined || at !== '' }, { isMain: true });
  // Starting again would drop the pages that the user has asked for.
  useRefChanges(repository, () => result.pages.length <= 1 && result.reload());
  const pages = present(result.pages.map((page) => page.repository?.refs));
  const branches = pages.flatMap(({ nodes }) => present(nodes));
  return (
    <>
      <div className="toolbar">
        <Filter name="q" label="Find a branch" />
      </div>
      <Answer result={result}>
        {() =>
          branches.length === 0 ? (
            <Empty icon={GitBranchIcon} title={query ? 'No branch has such a name' : 'There is no branch'} />
          ) : (
            <ul className="card">
              {branches.map(({ name, shortName, isHead, peeled, aheadBehind }) => {
                const commit = ofType('Commit', peeled);
                return (
                  <li className="row tall" key={name}>
                    <GitBranchIcon />
                    <div className="grow">
                      <div className="line">
                        <a className="clip link strong" href={link('files', '', { at: shortName })}>
                          {name}
                        </a>
                        {isHead && <span className="badge">default</span>}
                      </div>
                      {commit && (
                        <div className="line small">
                          <span className="wide">
                            <Person person={commit.author} />
                          </span>
                          <Headline commit={commit} className="muted" />
                          <Age date={commit.committedDate} />
                        </div>
                      )}
                    </div>
                    {!isHead && aheadBehind && (
                      <span className="muted small counts">
                        {formatCount(aheadBehind.ahead)} ahead
                        <br />
                        {formatCount(aheadBehind.behind)} behind
                      </span>
                    )}
                    {!isHead && (
                      <a
                        className="button"
                        href={addressOf(repository, 'compare', '', { head: shortName })}
                        aria-label={`Compare ${name}`}
                      >
                        <GitCompareIcon />
                        <span className="wide">Compare</span>
                      </a>
                    )}
                  </li>
                );
              })}
            </ul>
          )
        }
      </Answer>
      <LoadMore result={result} page={pages.at(-1)?.pageInfo} />
    </>
  );
}

export function TagsPage(): ReactNode {
  const { repository, link } = usePlace();
  const query = useAddress().parameters.get('q');
  const result = useQuery(Tags, { repository, query }, { isMain: true });
  const pages = present(result.pages.map((page) => page.repository?.refs));
  const tags = pages.flatMap(({ nodes }) => present(nodes));
  return (
    <>
      <div className="toolbar">
        <Filter name="q" label="Find a tag" />
      </div>
      <Answer result={result}>
        {() =>
          tags.length === 0 ? (
            <Empty icon={TagIcon} title={query ? 'No tag has such a name' : 'There is no tag'} />
          ) : (
            <ul className="card">
              {tags.map(({ name, shortName, subject, date, peeled }) => {
                const commit = ofType('Commit', peeled);
                return (
                  <li className="row tall" key={name}>
                    <TagIcon />
                    <div className="grow">
                      <div className="line">
                        {commit ? (
                          <a className="clip link strong" href={link('files', '', { at: shortName })}>
                            {name}
                          </a>
                        ) : (
                          <span className="clip strong">{name}</span>
                        )}
                      </div>
                      <div className="line small">
                        <span className="clip muted wide">{subject}</span>
                        <Age date={date} />
                      </div>
                    </div>
                    {commit && (
                      <>
                        <CommitLink oid={commit.oid} className="oid wide">
                          {commit.abbreviatedOid}
                        </CommitLink>
                        <ArchiveLinks oid={commit.oid} urls={commit} />
                      </>
                    )}
                  </li>
                );
              })}
            </ul>
          )
        }
      </Answer>
      <LoadMore result={result} page={pages.at(-1)?.pageInfo} />
    </>
  );
}
