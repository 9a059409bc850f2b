import { CodeIcon, GitCommitIcon, NoteIcon, UnverifiedIcon, VerifiedIcon } from '@primer/octicons-react';
import { Fragment, type ReactNode } from 'react';
import { useAddress } from '../address';
import { useQuery } from '../api/use-query';
import { Age, CommitLink, CopyButton, Person } from '../components/commit-parts';
import { Answer, Empty } from '../components/states';
import { DiffView } from '../diff/diff-view';
import { ofType } from '../format';
import { CommitDetails } from '../generated/documents';
import { usePlace } from '../place';

const SIGNATURE_STATES = {
  VALID: 'Verified',
  INVALID: 'The signature does not match',
  UNKNOWN_KEY: 'Signed with an unknown key',
  EXPIRED_KEY: 'Signed with an expired key',
  REVOKED_KEY: 'Signed with a revoked key',
  MALFORMED_SIG: 'The signature is malformed',
  UNKNOWN_SIG_TYPE: 'The signature cannot be checked',
};

export function CommitPage(): ReactNode {
  const { repository, link } = usePlace();
  const result = useQuery(
    CommitDetails,
    { repository, expression: `${useAddress().path || 'HEAD'}^{commit}` },
    { isMain: true },
  );
  return (
    <Answer result={result}>
      {(data) => {
        const commit = ofType('Commit', data.repository?.object);
        if (!commit)
          return result.errors.length === 0 && <Empty icon={GitCommitIcon} title="There is no such commit" />;
        const { oid, messageHeadline, messageBody, author, committer, signature, trailers, note, parentOids } = commit;
        const body = withoutTrailers(messageBody, trailers.length);
        return (
          <>
            <section className="card commit">
              <div className="message">
                <div className="toolbar">
                  <h2 className="grow">{messageHeadline || '(no message)'}</h2>
                  <a className="button" href={link('files', '', { at: oid })}>
                    <CodeIcon />
                    Browse files
                  </a>
                </div>
                {body && <pre>{body}</pre>}
                {trailers.length > 0 && (
                  <dl>
                    {trailers.map(({ key, value }, index) => (
                      <Fragment key={index}>
                        <dt className="muted">{key}</dt>
                        <dd>{value}</dd>
                      </Fragment>
                    ))}
                  </dl>
                )}
                {note && (
                  <div className="notice">
                    <NoteIcon aria-label="Note" />
                    <pre className="grow">{note.trimEnd()}</pre>
                  </div>
                )}
              </div>
              <div className="row header wraps small">
                <span className="line">
                  <Person person={author} />
                  <span className="muted">wrote it</span>
                  <Age date={author?.date} />
                </span>
                {!commit.authoredByCommitter && (
                  <span className="line">
                    <Person person={committer} />
                    <span className="muted">committed it</span>
                    <Age date={committer?.date} />
                  </span>
                )}
                {signature && (
                  <span
                    className={`badge ${signature.state === 'VALID' ? 'green' : 'amber'}`}
                    title={`${signature.format} ${signature.keyFingerprint ?? ''}`}
                  >
                    {signature.state === 'VALID' ? <VerifiedIcon size={12} /> : <UnverifiedIcon size={12} />}{' '}
                    {SIGNATURE_STATES[signature.state]}
                    {signature.state === 'VALID' && signature.signerName && (
                      <>
                        : <bdi>{signature.signerName}</bdi>
                      </>
                    )}
                  </span>
                )}
                <span className="grow" />
                {parentOids.length > 0 && <span className="muted">{parentOids.length > 1 ? 'Parents' : 'Parent'}</span>}
                {parentOids.map((parent, index) => (
                  <CommitLink key={index} oid={parent} className="oid link">
                    {parent.slice(0, commit.abbreviatedOid.length)}
                  </CommitLink>
                ))}
                <span className="line">
                  <span className="muted">Commit</span>
                  <code>{commit.abbreviatedOid}</code>
                  <CopyButton text={oid} label="Copy the full name" />
                </span>
              </div>
            </section>
            <DiffView head={oid} />
          </>
        );
      }}
    </Answer>
  );
}

/** The last paragraph goes only if it is nothing but the trailers. */
function withoutTrailers(body: string, count: number): string {
  const start = Math.max(0, body.lastIndexOf('\n\n'));
  return count > 0 &&
    body
      .slice(start)
      .trim()
      .split(/\n(?![ \t])/).length === count
    ? body.slice(0, start)
    : body;
}
