import { CheckIcon, CopyIcon } from '@primer/octicons-react';
import { useState, type ReactNode } from 'react';
import { addressOf } from '../address';
import { localUrl } from '../api/server';
import { formatAge } from '../format';
import type { CommitRowFragment, PersonFragment } from '../generated/operations';
import { usePlace } from '../place';

export function Avatar({ url }: { url: string }): ReactNode {
  return <img className="avatar" src={localUrl(url)} alt="" loading="lazy" />;
}

export function Age({ date }: { date: string | null | undefined }): ReactNode {
  return (
    date && (
      <time className="muted" dateTime={date} title={date}>
        {formatAge(date)}
      </time>
    )
  );
}

export function Person({ person }: { person: PersonFragment | null }): ReactNode {
  if (!person) return null;
  const { name, email, avatarUrl } = person.mailmapped;
  return (
    <span className="person" title={email ?? undefined}>
      <Avatar url={avatarUrl} />
      <span className="clip">{name}</span>
    </span>
  );
}

export function CommitLink({
  oid,
  className,
  children,
}: {
  oid: string;
  className: string;
  children: ReactNode;
}): ReactNode {
  return (
    <a className={className} href={addressOf(usePlace().repository, 'commit', oid)}>
      {children}
    </a>
  );
}

export function Headline({
  commit,
  className = '',
}: {
  commit: { oid: string; messageHeadline: string };
  className?: string;
}): ReactNode {
  return (
    <CommitLink oid={commit.oid} className={`clip ${className}`}>
      {commit.messageHeadline.trim() || '(no message)'}
    </CommitLink>
  );
}

/** `labels` stand after the headline, and `children` at the end. */
export function CommitRow({
  commit,
  labels,
  children,
}: {
  commit: CommitRowFragment;
  labels?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  return (
    <>
      <div className="grow">
        <div className="line">
          <Headline commit={commit} className="strong" />
          {labels}
        </div>
        <div className="line small">
          <Person person={commit.author} />
          <Age date={commit.committedDate} />
        </div>
      </div>
      <CommitLink oid={commit.oid} className="oid wide">
        {commit.abbreviatedOid}
      </CommitLink>
      {children}
    </>
  );
}

export function CopyButton({ text, label }: { text: string; label: string }): ReactNode {
  const [isCopied, setIsCopied] = useState(false);
  // A browser offers the clipboard only over HTTPS and on localhost.
  if (!isSecureContext) return null;
  const copy = (): void =>
    void navigator.clipboard.writeText(text).then(
      () => setIsCopied(true),
      () => undefined,
    );
  return (
    <button className="icon" aria-label={label} title={label} onClick={copy} onBlur={() => setIsCopied(false)}>
      {isCopied ? <CheckIcon /> : <CopyIcon />}
    </button>
  );
}
