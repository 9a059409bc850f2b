import { useEffect, useState, type MouseEvent, type ReactNode } from 'react';
import { setParameters, useAddress } from '../address';
import { localUrl } from '../api/server';
import { useSettled } from '../hooks';

const TYPING_MILLISECONDS = 250;

// Each of these three keeps its value in a parameter of the address.

export function Filter({ name, label, id }: { name: string; label: string; id?: string }): ReactNode {
  const given = useAddress().parameters.get(name) ?? '';
  const [typed, setTyped] = useState<string>();
  const settled = useSettled(typed, TYPING_MILLISECONDS);
  useEffect(() => {
    if (settled === undefined || settled !== typed) return;
    setParameters({ [name]: settled });
    setTyped(undefined);
  }, [name, settled, typed]);
  return (
    <input
      id={id}
      className="field grow"
      type="search"
      aria-label={label}
      placeholder={label}
      spellCheck={false}
      autoComplete="off"
      autoFocus={id !== undefined && given === ''}
      value={typed ?? given}
      onChange={({ target }) => setTyped(target.value)}
    />
  );
}

export function Switch({ name, children }: { name: string; children: ReactNode }): ReactNode {
  const isOn = useAddress().parameters.has(name);
  return (
    <label className="switch">
      <input type="checkbox" checked={isOn} onChange={() => setParameters({ [name]: isOn ? null : '1' })} />
      {children}
    </label>
  );
}

/** The first option is the default, and is left out of the address. */
export function Select({
  name,
  label,
  options,
}: {
  name: string;
  label: string;
  options: readonly (readonly [value: string, text: string])[];
}): ReactNode {
  const value = useAddress().parameters.get(name) ?? '';
  return (
    <select
      className="button"
      aria-label={label}
      value={value}
      onChange={({ target }) => setParameters({ [name]: target.value })}
    >
      {options.map(([one, text]) => (
        <option key={one} value={one}>
          {text}
        </option>
      ))}
    </select>
  );
}

/** A signed link lasts minutes, and a page may stay open for hours, so an old one is asked for anew. */
export function DownloadLink({
  url,
  renew,
  className = 'button',
  children,
}: {
  url: string;
  renew: () => Promise<string | null | undefined>;
  className?: string;
  children: ReactNode;
}): ReactNode {
  const onClick = (event: MouseEvent): void => {
    if (Number(new URL(url).searchParams.get('expires') ?? Infinity) > Date.now() + 5000) return;
    event.preventDefault();
    void renew().then(
      (fresh) => location.assign(localUrl(fresh ?? url)),
      () => location.assign(localUrl(url)),
    );
  };
  return (
    <a className={className} href={localUrl(url)} onClick={onClick}>
      {children}
    </a>
  );
}
