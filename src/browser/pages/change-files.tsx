import { FileIcon, TrashIcon, UploadIcon, XIcon } from '@primer/octicons-react';
import { useState, type ReactNode } from 'react';
import { useAddress } from '../address';
import type { Changes } from '../api/commit-changes';
import { CommitForm, IfWritable } from '../components/commit-form';
import { formatBytes } from '../format';
import { joinPath, nameOf, usePlace } from '../place';

export function UploadPage(): ReactNode {
  const [base] = useState(usePlace().oid);
  const { path } = useAddress();
  const [files, setFiles] = useState<readonly File[]>([]);
  const add = (added: File[]): void =>
    setFiles([...new Map([...files, ...added].map((file) => [file.name, file])).values()]);
  const changes = (): Changes => {
    if (files.length === 0) throw new Error('Choose a file first.');
    return { additions: files.map((file) => ({ path: joinPath(path, file.name), content: file })) };
  };
  return (
    <IfWritable>
      <label className="card empty drop">
        <UploadIcon size={24} />
        <span className="strong">Drop files here, or choose them</span>
        <span className="muted">
          They go to{' '}
          <code>
            <bdi>/{path}</bdi>
          </code>
          , and replace files of the same name.
        </span>
        <input type="file" multiple onChange={({ target }) => add([...(target.files ?? [])])} />
      </label>
      {files.length > 0 && (
        <ul className="card">
          {files.map((file) => (
            <li className="row" key={file.name}>
              <FileIcon />
              <span className="clip grow">{file.name}</span>
              <span className="muted">{formatBytes(file.size)}</span>
              <button
                className="icon"
                aria-label={`Leave out ${file.name}`}
                onClick={() => setFiles(files.filter((other) => other !== file))}
              >
                <XIcon />
              </button>
            </li>
          ))}
        </ul>
      )}
      <CommitForm
        base={base}
        defaultHeadline={`Upload ${files.length === 1 ? (files[0]?.name ?? '') : 'files'}`}
        changes={changes}
        nextPath={path}
      />
    </IfWritable>
  );
}

export function DeletePage(): ReactNode {
  const [base] = useState(usePlace().oid);
  const { path } = useAddress();
  return (
    <IfWritable>
      <div className="notice amber">
        <TrashIcon />
        <p className="grow">
          This commit deletes{' '}
          <code>
            <bdi>{path}</bdi>
          </code>
          . The history keeps it.
        </p>
      </div>
      {/* Its folder goes with its last file. */}
      <CommitForm
        base={base}
        defaultHeadline={`Delete ${nameOf(path)}`}
        changes={() => ({ deletions: [path] })}
        nextPath=""
      />
    </IfWritable>
  );
}
