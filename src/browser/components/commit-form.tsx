import { LockIcon } from '@primer/octicons-react';
import { useRef, type ReactNode, type SubmitEvent } from 'react';
import { addressOf, navigate } from '../address';
import { commitChanges, type Changes } from '../api/commit-changes';
import { useAction } from '../api/use-action';
import { reloadAll, useQuery } from '../api/use-query';
import { BranchState } from '../generated/documents';
import { usePlace } from '../place';
import { Empty, Failures } from './states';

interface CommitFormProps {
  /** The commit that the changes were made against; undefined in an empty repository. */
  base: string | undefined;
  defaultHeadline: string;
  /** It may refuse, with an error that says why. */
  changes: () => Changes | Promise<Changes>;
  /** The path to show afterwards. */
  nextPath: string;
  onCommitted?: () => void;
}

/** Whatever fails, nothing that was typed is lost. */
export function CommitForm({ base, defaultHeadline, changes, nextPath, onCommitted }: CommitFormProps): ReactNode {
  const { repository, branch = '', link } = usePlace();
  const action = useAction();
  const newBranchChoice = useRef<HTMLInputElement>(null);
  const submit = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    const read = (name: string): string => ((form.get(name) as string | null) ?? '').trim();
    action.run(async () => {
      const newBranch = read('target') === 'new' ? read('branch') : undefined;
      if (newBranch === '') throw new Error('Give the new branch a name.');
      const message = { headline: read('headline') || defaultHeadline, body: read('body') || null };
      await commitChanges({ repository, branch, newBranch, base, message }, await changes());
      onCommitted?.();
      navigate(
        newBranch ? addressOf(repository, 'compare', '', { base: branch, head: newBranch }) : link('files', nextPath),
      );
      reloadAll();
    });
  };
  return (
    <form className="card form" onSubmit={submit} aria-label="Commit">
      <input
        className="field"
        name="headline"
        aria-label="Commit message"
        placeholder={defaultHeadline}
        autoComplete="off"
      />
      <textarea className="field" name="body" aria-label="Description" placeholder="Why, if it needs saying" rows={3} />
      <label className="switch">
        <input type="radio" name="target" value="same" defaultChecked />
        Commit to <code>{branch}</code>
      </label>
      {base && (
        <div className="toolbar">
          <label className="switch">
            <input ref={newBranchChoice} type="radio" name="target" value="new" />
            Commit to a new branch
          </label>
          <input
            className="field"
            name="branch"
            aria-label="Name of the new branch"
            placeholder="its name"
            autoComplete="off"
            onInput={() => newBranchChoice.current?.click()}
          />
        </div>
      )}
      <Failures errors={[action.failure]} />
      <div className="toolbar">
        <button className="button primary" aria-disabled={action.isRunning}>
          {action.isRunning ? 'Committing…' : 'Commit changes'}
        </button>
        <a className="button" href={link('files')}>
          Cancel
        </a>
      </div>
    </form>
  );
}

/** Its content only for a caller who may push, on a branch. */
export function IfWritable({ children }: { children: ReactNode }): ReactNode {
  const { repository, canPush, branch } = usePlace();
  // What a commit starts with, for the link to GraphiQL on a page that reads nothing else.
  useQuery(BranchState, branch ? { repository, branch: `refs/heads/${branch}` } : undefined, { isMain: true });
  if (canPush && branch) return children;
  return (
    <Empty icon={LockIcon} title={canPush ? 'Only a branch can be changed' : 'You may not change this repository'} />
  );
}
