import { FileIcon } from '@primer/octicons-react';
import { useState, type ReactNode } from 'react';
import { navigate } from '../address';
import { useQuery } from '../api/use-query';
import { ofType } from '../format';
import { FindFiles } from '../generated/documents';
import { folderOf, nameOf, usePlace } from '../place';
import { Picker } from './picker';

export function FileFinder({ onClose }: { onClose: () => void }): ReactNode {
  const { repository, oid = '', link } = usePlace();
  const [query, setQuery] = useState('');
  const result = useQuery(FindFiles, { repository, oid, query: query.replaceAll(' ', '') });
  const choices = ofType('Commit', result.data?.repository?.object)?.findFiles.nodes.map(({ path }) => {
    const value = path ?? '';
    return {
      value,
      icon: FileIcon,
      label: (
        <>
          <bdi className="strong">{nameOf(value)}</bdi> <bdi className="muted">{folderOf(value)}</bdi>
        </>
      ),
    };
  });
  return (
    <Picker
      title="Go to file"
      {...{ query, result, choices, onClose }}
      onQuery={setQuery}
      onPick={(path) => navigate(link('files', path))}
    />
  );
}
