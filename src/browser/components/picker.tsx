import { SearchIcon, XIcon, type Icon } from '@primer/octicons-react';
import { useEffect, useId, useRef, useState, type KeyboardEvent, type ReactNode } from 'react';
import type { Result } from '../api/use-query';
import { Failures } from './states';

export interface Choice {
  readonly value: string;
  readonly icon: Icon;
  readonly label: ReactNode;
  readonly hint?: string;
}

interface PickerProps {
  title: string;
  query: string;
  onQuery: (query: string) => void;
  result: Result<unknown>;
  /** Undefined until those of this very query have come. */
  choices: readonly Choice[] | undefined;
  onPick: (value: string) => void;
  onClose: () => void;
}

/** A dialog in which one types, and picks with the arrows and Enter. */
export function Picker({ title, query, onQuery, result, choices, onPick, onClose }: PickerProps): ReactNode {
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  const [active, setActive] = useState(0);
  const [isEntered, setIsEntered] = useState(false);
  const earlier = useRef<readonly Choice[]>([]);
  const shown = (earlier.current = choices ?? earlier.current);
  const pick = (choice: Choice | undefined): void => {
    setIsEntered(false);
    if (!choice) return;
    dialog.current?.close();
    onPick(choice.value);
  };
  useEffect(() => dialog.current?.showModal(), []);
  useEffect(() => {
    document.getElementById(`${id}${active}`)?.scrollIntoView({ block: 'nearest' });
  }, [id, active]);
  // Enter may come before the answer to what was typed.
  useEffect(() => {
    if (isEntered && choices) pick(choices[active]);
  });
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    if (step === 0) setIsEntered(true);
    else setActive((active + step + shown.length) % (shown.length || 1));
  };
  return (
    <dialog
      ref={dialog}
      className="picker card"
      aria-label={title}
      onClose={onClose}
      onClick={({ target }) => target === dialog.current && dialog.current.close()}
    >
      <div className="row">
        <SearchIcon />
        <input
          className="grow"
          role="combobox"
          aria-label={title}
          placeholder={title}
          autoComplete="off"
          spellCheck={false}
          aria-expanded={shown.length > 0}
          aria-controls={id}
          aria-activedescendant={shown[active] && `${id}${active}`}
          value={query}
          onKeyDown={onKeyDown}
          onChange={({ target }) => {
            setActive(0);
            onQuery(target.value);
          }}
        />
        <button aria-label="Close" onClick={() => dialog.current?.close()}>
          <XIcon />
        </button>
      </div>
      <Failures errors={result.errors} onRetry={result.reload} />
      <ul id={id} role="listbox" aria-label="Matches" tabIndex={0} onKeyDown={onKeyDown} hidden={shown.length === 0}>
        {shown.map((choice, index) => (
          <li
            key={index}
            id={`${id}${index}`}
            role="option"
            aria-selected={index === active}
            onClick={() => pick(choice)}
          >
            <choice.icon />
            <span className="clip grow">{choice.label}</span>
            <span className="muted">{choice.hint}</span>
          </li>
        ))}
      </ul>
      {shown.length === 0 && result.errors.length === 0 && (
        <p className="row muted" role="status">
          {choices ? 'Nothing matches.' : 'Loading…'}
        </p>
      )}
    </dialog>
  );
}
