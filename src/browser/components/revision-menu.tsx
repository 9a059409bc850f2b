import { GitBranchIcon, GitCommitIcon, TagIcon, TriangleDownIcon } from '@primer/octicons-react';
import { useState, type ReactNode } from 'react';
import { useQuery } from '../api/use-query';
import { present } from '../format';
import { RefNames } from '../generated/documents';
import { usePlace } from '../place';
import { Picker, type Choice } from './picker';

/** Branches and tags in one menu, which also takes any revision as it is typed. */
export function RevisionMenu({
  name,
  label,
  onPick,
}: {
  name?: string;
  label: string;
  onPick: (revision: string) => void;
}): ReactNode {
  const { repository } = usePlace();
  const [query, setQuery] = useState<string>();
  const result = useQuery(RefNames, query === undefined ? undefined : { repository, query });
  const found = result.data?.repository;
  const choices: Choice[] | undefined = found
    ? [
        ...present(found.branches?.nodes).map((ref) => ({
          value: ref.shortName,
          icon: GitBranchIcon,
          label: ref.name,
          hint: 'branch',
        })),
        ...present(found.tags?.nodes).map((ref) => ({
          value: ref.shortName,
          icon: TagIcon,
          label: ref.name,
          hint: 'tag',
        })),
      ].sort((a, b) => Number(b.label === query) - Number(a.label === query))
    : undefined;
  if (query && choices?.length === 0)
    choices.push({ value: query, icon: GitCommitIcon, label: query, hint: 'revision' });
  return (
    <>
      <button className="button revision" aria-haspopup="dialog" onClick={() => setQuery('')}>
        <GitBranchIcon />
        {name && <span className="muted">{name}:</span>}
        <span className="clip">{label}</span>
        <TriangleDownIcon />
      </button>
      {query !== undefined && (
        <Picker
          title="Find a branch or tag"
          {...{ query, result, choices, onPick }}
          onQuery={setQuery}
          onClose={() => setQuery(undefined)}
        />
      )}
    </>
  );
}
