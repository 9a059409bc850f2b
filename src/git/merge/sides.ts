import type { Oid } from '../hash/hash.js';

export type Side = 'ours' | 'theirs';
export type Stage = 'base' | Side;

export const SIDES: readonly Side[] = ['ours', 'theirs'];
export const ALL_THREE: readonly Stage[] = ['base', 'ours', 'theirs'];
export const OTHER_SIDE = { ours: 'theirs', theirs: 'ours' } as const;

/** One value for the common ancestor, and one for each side. */
export interface Three<T> {
  base: T;
  ours: T;
  theirs: T;
}

export function mapThree<T, U>({ base, ours, theirs }: Three<T>, convert: (value: T) => U): Three<U> {
  return { base: convert(base), ours: convert(ours), theirs: convert(theirs) };
}

/** What a tree holds under a name. */
export interface Version {
  readonly mode: number;
  readonly oid: Oid;
}

/** Two absences are the same too. */
export function isSameVersion(a: Version | undefined, b: Version | undefined): boolean {
  return a?.oid === b?.oid && a?.mode === b?.mode;
}
