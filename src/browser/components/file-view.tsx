import {
  AlertIcon,
  DownloadIcon,
  FileBinaryIcon,
  FileIcon,
  FileSubmoduleIcon,
  PencilIcon,
  TrashIcon,
} from '@primer/octicons-react';
import { lazy, type ReactNode } from 'react';
import { useAddress } from '../address';
import { request } from '../api/client';
import { localUrl } from '../api/server';
import { CodeLines, selectedLines } from '../code/code-lines';
import { useFileText } from '../code/use-file-text';
import { formatBytes, ofType, plural } from '../format';
import { Link } from '../generated/documents';
import type { FileFragment } from '../generated/operations';
import { usePlace } from '../place';
import { Boundary } from './boundary';
import { DownloadLink } from './controls';
import { Empty, Failures, Loading } from './states';

export const LINK_MODE = 0o120000;
const SHOWN_IMAGE = /^image\/(?:png|jpeg|gif|webp|avif|bmp|svg\+xml|vnd\.microsoft\.icon)$/;
/** Parsing is one step, which must not freeze the page. */
const LONGEST_RENDERED = 500_000;

export const LazyMarkdown = lazy(async () => ({ default: (await import('./markdown')).Markdown }));

export function isRendered(path: string, text: string | null | undefined): text is string {
  return /\.(?:md|markdown|mdown)$/i.test(path) && text != null && text.length <= LONGEST_RENDERED;
}

interface FileViewProps {
  file: FileFragment;
  /** Shown in place of the plain lines, for a blame. */
  showLines?: (text: string) => ReactNode;
}

export function FileView({ file, showLines }: FileViewProps): ReactNode {
  const { repository, oid = '', link, canPush, branch } = usePlace();
  const { path, parameters, hash } = useAddress();
  const text = useFileText(file);
  const blob = ofType('Blob', file.object);
  if (file.type === 'commit') {
    return (
      <Empty icon={FileSubmoduleIcon} title="A submodule">
        <code>
          {file.submodule?.gitUrl} at {file.oid}
        </code>
      </Empty>
    );
  }
  if (!blob) return null;

  const isImage = file.mode !== LINK_MODE && SHOWN_IMAGE.test(file.mediaType ?? '') && blob.lfs?.isStored !== false;
  const hasPreview = isImage || (file.mode !== LINK_MODE && isRendered(path, blob.text));
  const isPreview = hasPreview && !showLines && !parameters.has('source') && !selectedLines(hash);
  const views = [
    hasPreview && (['Preview', link('files', path), isPreview] as const),
    !blob.isBinary &&
      (['Code', link('files', path, { source: hasPreview ? '1' : null }), !isPreview && !showLines] as const),
    !blob.isBinary && (['Blame', link('blame', path), Boolean(showLines)] as const),
  ].filter((view) => view !== false);
  const renew = async (): Promise<string | null | undefined> =>
    ofType('Commit', (await request(Link, { repository, oid, path })).repository?.object)?.file?.downloadUrl;

  const body = (): ReactNode => {
    if (isPreview && isImage)
      return (
        <div className="picture">
          <img src={localUrl(file.downloadUrl ?? '')} alt={path} />
        </div>
      );
    if (isPreview)
      return (
        <Boundary>
          <LazyMarkdown text={blob.text ?? ''} path={path} />
        </Boundary>
      );
    if (blob.lfs && !showLines && !parameters.has('source')) {
      const title = blob.lfs.isStored
        ? 'This file is kept in Git LFS'
        : 'This file is kept in Git LFS, and this server lacks its content';
      return (
        <Empty icon={FileBinaryIcon} title={title}>
          <a className="link" href={link('files', path, { source: '1' })}>
            Show the pointer
          </a>
        </Empty>
      );
    }
    if (blob.isBinary) return <Empty icon={FileBinaryIcon} title="This file is binary" />;
    if (text instanceof Error) return <Failures errors={[text]} />;
    if (text === undefined) return <Loading />;
    if (text === '') return <Empty icon={FileIcon} title="This file is empty" />;
    return showLines ? showLines(text) : <CodeLines text={text} path={path} />;
  };
  return (
    <section className="card" aria-label="File">
      <div className="row header wraps">
        {views.length > 1 && (
          <nav className="segments" aria-label="View">
            {views.map(([name, href, isCurrent]) => (
              <a key={name} href={href} aria-current={isCurrent ? 'page' : undefined}>
                {name}
              </a>
            ))}
          </nav>
        )}
        <span className="line grow muted small">
          {typeof text === 'string' && !blob.lfs && <span>{plural(countLines(text), 'line')}</span>}
          <span>{formatBytes(blob.lfs?.size ?? blob.size)}</span>
          {file.mode === LINK_MODE && <span className="badge">symbolic link</span>}
          {blob.lfs && <span className="badge">Git LFS</span>}
          {blob.isEncodingGuessed ? (
            <span className="badge amber">
              <AlertIcon size={12} /> {blob.encoding}, guessed
            </span>
          ) : (
            blob.encoding !== 'utf-8' && <span>{blob.encoding}</span>
          )}
        </span>
        {file.downloadUrl && blob.lfs?.isStored !== false && (
          <DownloadLink url={file.downloadUrl} renew={renew}>
            <DownloadIcon />
            Raw
          </DownloadLink>
        )}
        {canPush && branch && !blob.isBinary && !blob.lfs && (
          <a className="button" href={link('edit', path)}>
            <PencilIcon />
            Edit
          </a>
        )}
        {canPush && branch && (
          <a className="button" href={link('delete', path)} aria-label="Delete" title="Delete">
            <TrashIcon />
          </a>
        )}
      </div>
      {body()}
    </section>
  );
}

function countLines(text: string): number {
  let count = Number(text !== '' && !text.endsWith('\n'));
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}
