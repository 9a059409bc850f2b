import { useSearchParams } from 'react-router';

type Page = 'files' | 'refs' | 'history' | 'history/commit' | 'storage';

/** Names, revisions and paths all hold slashes, so they go in the query string. An empty revision is HEAD. */
interface Place {
  repository: string;
  revision: string;
  path: string;
}

export function linkTo(page: Page, place: Partial<Place>): string {
  const search = new URLSearchParams(Object.entries(place).filter(([, value]) => value !== ''));
  return `/${page}?${search.toString().replaceAll('%2F', '/')}`;
}

export function usePlace(): Place {
  const [search] = useSearchParams();
  const read = (name: keyof Place) => search.get(name) ?? '';
  return { repository: read('repository'), revision: read('revision'), path: read('path') };
}

/** State that lives in the address, so that a view can be reloaded and shared. */
export function useParameter(name: string): [string, (value: string) => void] {
  const [search, setSearch] = useSearchParams();
  const write = (value: string) => {
    // The address as it is now: a delayed write must not undo another parameter's change.
    const next = new URLSearchParams(location.search);
    if (value) next.set(name, value);
    else next.delete(name);
    setSearch(next, { replace: true, preventScrollReset: true });
  };
  return [search.get(name) ?? '', write];
}
