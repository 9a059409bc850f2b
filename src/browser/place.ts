import { createContext, use } from 'react';
import { addressOf, type Parameters } from './address';
import type { FrameQuery } from './generated/operations';

/** The repository and the revision that a page is about. The revision is resolved once, and all else is read by oid. */
export interface Place {
  readonly repository: string;
  readonly details: NonNullable<FrameQuery['repository']>;
  /** As the address has it; empty for HEAD. */
  readonly at: string;
  /** What to call the revision. */
  readonly label: string;
  /** Undefined if the revision names nothing, as in an empty repository. */
  readonly oid: string | undefined;
  /** Set where the revision is a branch, even one with no commit yet. */
  readonly branch: string | undefined;
  readonly canPush: boolean;
  /** A page of this repository, by default at this revision. */
  readonly link: (page: string, path?: string, parameters?: Parameters) => string;
}

export const PlaceContext = createContext<Place | undefined>(undefined);

export function usePlace(): Place {
  return use(PlaceContext) as Place;
}

export function placeOf(repository: string, at: string, details: Place['details']): Place {
  const name = at === '' || at === 'HEAD' ? details.head?.symbolicTarget : details.ref?.qualifiedName;
  const branch = /^refs\/heads\/(.*)/s.exec(name ?? '')?.[1];
  return {
    repository,
    details,
    at,
    label: branch ?? (/^[0-9a-f]{40,}$/.test(at) ? at.slice(0, 7) : at || 'HEAD'),
    oid: details.commit?.oid,
    branch,
    canPush: details.viewerPermission === 'WRITE',
    link: (page, path, parameters) => addressOf(repository, page, path, { at, ...parameters }),
  };
}

export const folderOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf('/')));
export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
export const joinPath = (folder: string, name: string): string => (folder === '' ? name : `${folder}/${name}`);
