import { FileIcon, InfoIcon } from '@primer/octicons-react';
import { useEffect, useState, type ReactNode } from 'react';
import { useAddress } from '../address';
import type { Changes } from '../api/commit-changes';
import { useQuery } from '../api/use-query';
import { Editor } from '../code/editor';
import { Boundary } from '../components/boundary';
import { CommitForm, IfWritable } from '../components/commit-form';
import { isRendered, LazyMarkdown } from '../components/file-view';
import { Answer, Empty } from '../components/states';
import { ofType } from '../format';
import { FileContent } from '../generated/documents';
import { nameOf, usePlace } from '../place';

const BYTE_ORDER_MARK = '\ufeff';

/** What the user has typed, with the commit that it started from. It outlives a reload and a new sign-in. */
interface Draft {
  readonly base: string | undefined;
  readonly path: string;
  readonly text: string;
}

interface Original extends Draft {
  /** Undefined for a new file. */
  readonly mode?: number;
  readonly mark?: string;
}

export function NewFilePage(): ReactNode {
  const { path } = useAddress();
  const [base] = useState(usePlace().oid);
  return (
    <IfWritable>
      <FileForm original={{ base, path: path && `${path}/`, text: '' }} />
    </IfWritable>
  );
}

export function EditPage(): ReactNode {
  const { repository, oid: current } = usePlace();
  const { path } = useAddress();
  // A branch that moves must not take the editor's text with it.
  const [oid] = useState(current);
  const result = useQuery(FileContent, oid ? { repository, oid, path } : undefined, { isMain: true });
  if (!oid) return <Empty icon={FileIcon} title="There is no such file" />;
  return (
    <IfWritable>
      <Answer result={result}>
        {(data) => {
          const file = ofType('Commit', data.repository?.object)?.file;
          const blob = ofType('Blob', file?.object);
          if (!file || !blob) return <Empty icon={FileIcon} title="There is no such file" />;
          const { text, size, encoding, isEncodingGuessed, isTruncated } = blob;
          if (text === null || isTruncated || encoding !== 'utf-8' || isEncodingGuessed) {
            return (
              <Empty
                icon={FileIcon}
                title={isTruncated ? 'This file is too large to edit here' : 'Only text in UTF-8 can be edited here'}
              >
                Upload a new version instead.
              </Empty>
            );
          }
          return (
            <FileForm
              original={{
                base: oid,
                path,
                text,
                mode: file.mode,
                mark: new Blob([text]).size < size ? BYTE_ORDER_MARK : '',
              }}
            />
          );
        }}
      </Answer>
    </IfWritable>
  );
}

function FileForm({ original }: { original: Original }): ReactNode {
  const { repository, branch } = usePlace();
  const key = `packgate draft ${JSON.stringify([repository, branch, original.path])}`;
  const [start, setStart] = useState(
    () => (JSON.parse(sessionStorage.getItem(key) ?? 'null') as Draft | null) ?? original,
  );
  const [isRestored, setIsRestored] = useState(start !== original);
  const [draft, setDraft] = useState(start);
  const [isPreview, setIsPreview] = useState(false);
  const { base, path, text } = draft;
  const isChanged = text !== original.text || path !== original.path;
  useEffect(() => {
    try {
      if (isChanged) sessionStorage.setItem(key, JSON.stringify({ base, path, text }));
      else sessionStorage.removeItem(key);
    } catch {
      // A text that the browser has no room for lasts as long as the page.
    }
  }, [key, base, path, text, isChanged]);

  const isNew = original.mode === undefined;
  const changes = (): Changes => {
    if (nameOf(path) === '') throw new Error('Give the file a name.');
    if (!isChanged) throw new Error('Nothing has changed.');
    const isMoved = path !== original.path;
    return {
      additions: [{ path, content: new Blob([original.mark ?? '', text]), mode: original.mode }],
      deletions: isMoved && !isNew ? [original.path] : [],
      created: isMoved ? [path] : [],
    };
  };
  const verb = isNew ? 'Add' : text === original.text && isChanged ? `Rename ${nameOf(original.path)} to` : 'Update';
  return (
    <>
      {isRestored && (
        <div className="notice" role="status">
          <InfoIcon />
          <p className="grow">These are your changes that were not committed.</p>
          <button
            className="button"
            onClick={() => {
              setStart(original);
              setDraft(original);
              setIsRestored(false);
            }}
          >
            Discard them
          </button>
        </div>
      )}
      <section className="card" aria-label="Editor">
        <div className="row header">
          <input
            className="field grow"
            aria-label="Path"
            placeholder="Name your file"
            autoFocus={isNew}
            spellCheck={false}
            value={path}
            onChange={({ target }) => setDraft({ ...draft, path: target.value })}
          />
          {isRendered(path, text) && (
            <label className="switch">
              <input type="checkbox" checked={isPreview} onChange={() => setIsPreview(!isPreview)} />
              Preview
            </label>
          )}
        </div>
        <div hidden={isPreview && isRendered(path, text)}>
          <Editor
            key={String(isRestored)}
            initialText={start.text}
            path={path}
            onChange={(typed) => setDraft((earlier) => ({ ...earlier, text: typed }))}
          />
        </div>
        {isPreview && isRendered(path, text) && (
          <Boundary>
            <LazyMarkdown text={text} path={path} />
          </Boundary>
        )}
      </section>
      <CommitForm
        base={base}
        defaultHeadline={`${verb} ${nameOf(path) || 'a file'}`}
        changes={changes}
        nextPath={path}
        onCommitted={() => sessionStorage.removeItem(key)}
      />
    </>
  );
}
