// An address is `browse/<repository>/-/<page>/<path>?at=<revision>`. Names, revisions and paths all hold slashes, which is
// why a dash divides two of them and the third is a parameter.
import { useMemo } from 'react';
import { ROOT } from './api/server';
import { createStore, useStore } from './store';

export const HOME = `${ROOT}browse`;

export interface Address {
  readonly repository: string;
  readonly page: string;
  readonly path: string;
  readonly parameters: URLSearchParams;
  readonly hash: string;
}

export type Parameters = Readonly<Record<string, string | null | undefined>>;

const href = createStore(location.href);

export function useAddress(): Address {
  const current = useStore(href);
  return useMemo(() => {
    const { pathname, searchParams, hash } = new URL(current);
    const names = pathname.slice(HOME.length).split('/').filter(Boolean);
    const dash = names.includes('-') ? names.indexOf('-') : names.length;
    const [page = '', ...path] = names.slice(dash + 1).map(decode);
    return {
      repository: names.slice(0, dash).map(decode).join('/'),
      page,
      path: path.join('/'),
      parameters: searchParams,
      hash: decode(hash.slice(1)),
    };
  }, [current]);
}

export function addressOf(repository: string, page = '', path = '', parameters: Parameters = {}): string {
  const encode = (names: string): string[] => names.split('/').filter(Boolean).map(encodeURIComponent);
  const own = encode(repository).map((name) => (name === '-' ? '%2D' : name));
  const isRoot = page === '' || (page === 'files' && path === '');
  return [HOME, ...own, ...(isRoot ? [] : ['-', page, ...encode(path)])].join('/') + searchOf(parameters);
}

/** State that lives in the address, so that a view can be reloaded and shared. */
export function setParameters(changes: Parameters): void {
  navigate(
    location.pathname + searchOf({ ...Object.fromEntries(new URLSearchParams(location.search)), ...changes }),
    true,
  );
}

export function navigate(to: string, replaces = false): void {
  history[replaces ? 'replaceState' : 'pushState'](null, '', to);
  href.set(location.href);
  if (replaces) return;
  scrollTo(0, 0);
  document.querySelector('main')?.focus({ preventScroll: true });
}

/** Has plain links within the browser change the page without loading it. */
export function startNavigation(): void {
  addEventListener('popstate', () => href.set(location.href));
  addEventListener('click', (event) => {
    const link = (event.target as Element).closest('a');
    const isPlain =
      !event.defaultPrevented &&
      event.button === 0 &&
      !(event.metaKey || event.ctrlKey || event.shiftKey || event.altKey);
    if (!link || !isPlain || link.origin !== location.origin || !`${link.pathname}/`.startsWith(`${HOME}/`)) return;
    if (link.hash && link.pathname + link.search === location.pathname + location.search) return;
    event.preventDefault();
    navigate(link.href);
  });
}

export function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function searchOf(parameters: Parameters): string {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length === 0 ? '' : `?${new URLSearchParams(given).toString().replaceAll('%2F', '/')}`;
}
