import { GitBranchIcon, RepoIcon } from '@primer/octicons-react';
import { Fragment, type ReactNode } from 'react';
import { setParameters, useAddress } from '../address';
import { nameOf, usePlace } from '../place';
import { RevisionMenu } from './revision-menu';
import { Empty } from './states';

/** The revision, the path with a link to each folder, and the page's buttons. */
export function PathBar({ children }: { children?: ReactNode }): ReactNode {
  const { repository, label, link } = usePlace();
  const { path } = useAddress();
  const names = path.split('/');
  return (
    <div className="toolbar">
      <RevisionMenu label={label} onPick={(at) => setParameters({ at })} />
      <nav className="crumbs grow" aria-label="Path">
        {path !== '' && (
          <a className="link" href={link('files')}>
            <bdi>{nameOf(repository)}</bdi>
          </a>
        )}
        {path !== '' &&
          names.map((name, index) => (
            <Fragment key={index}>
              <span className="muted"> / </span>
              <a
                className={index < names.length - 1 ? 'link' : 'strong'}
                href={link('files', names.slice(0, index + 1).join('/'))}
              >
                <bdi>{name}</bdi>
              </a>
            </Fragment>
          ))}
      </nav>
      {children}
    </div>
  );
}

/** In place of a page that needs a commit. */
export function NoCommit(): ReactNode {
  const { details, label, canPush, branch, link } = usePlace();
  if (!details.isEmpty)
    return (
      <>
        <PathBar />
        <Empty icon={GitBranchIcon} title={`There is no commit at ${label}`}>
          Choose a branch or a tag.
        </Empty>
      </>
    );
  return (
    <Empty icon={RepoIcon} title="This repository is empty">
      {canPush && branch ? (
        <a className="button primary" href={link('new')}>
          Add the first file
        </a>
      ) : (
        'Push a commit to it with Git.'
      )}
    </Empty>
  );
}
