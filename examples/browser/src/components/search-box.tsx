import { Search } from 'lucide-react';
import { useEffect, useEffectEvent, useState } from 'react';
import { useParameter } from '../place';

const TYPING_PAUSE_MILLISECONDS = 200;

/** Keeps the address's `query` parameter. */
export function SearchBox({ label }: { label: string }) {
  const [query, setQuery] = useParameter('query');
  /** What has been typed and is not in the address yet. */
  const [draft, setDraft] = useState<string>();
  if (draft === query) setDraft(undefined);

  const search = useEffectEvent(setQuery);
  useEffect(() => {
    if (draft === undefined) return;
    const timer = setTimeout(() => search(draft), TYPING_PAUSE_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [draft]);

  return (
    <label className="field grow">
      <Search />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={draft ?? query}
        onChange={({ target }) => setDraft(target.value)}
      />
    </label>
  );
}
