import { z } from 'zod';
import { doubtAbout, HiddenRefs } from '../git/refs/hidden-refs.js';
import { decodeUtf8, encodeUtf8 } from '../git/text/bytes.js';
import { compileWildmatch } from '../git/text/wildmatch.js';
import type { Access } from '../graphql/access.js';

/** A glob over repository names, alone or with patterns for the refs that it covers. */
export type PushGrant = string | { readonly repository: string; readonly refs: readonly string[] };

/** Globs over repository names. Whoever may write or push may read. */
export interface Grants {
  readonly read: readonly string[];
  readonly write: readonly string[];
  readonly push: readonly PushGrant[];
}

const pattern = z.string('must be text').min(1, 'must not be empty');

/** A mistyped `!main` would leave the branch open, so a pattern that can match no ref is refused. */
const refPattern = pattern.superRefine((text, context) => {
  const doubt = doubtAbout(encodeUtf8(text));
  if (doubt) context.addIssue({ code: 'custom', message: decodeUtf8(doubt) });
});

export const pushGrantsSchema = z
  .array(
    z.union(
      [pattern, z.strictObject({ repository: pattern, refs: z.array(refPattern).min(1, 'must not be empty') })],
      'must be a pattern, or { "repository": pattern, "refs": [patterns] }',
    ),
    'must be a list, in square brackets',
  )
  .default([]);

export function accessBy(
  { read, write, push }: Grants,
  { identity, callerName }: Pick<Access, 'identity' | 'callerName'>,
  { allowWrites, allowRefUpdates }: { readonly allowWrites: boolean; readonly allowRefUpdates: boolean },
): Access {
  const pushes = (allowRefUpdates ? push : []).map((grant) => ({
    covers: matchesAny([repositoryOf(grant)]),
    refs: typeof grant === 'string' ? undefined : new HiddenRefs(grant.refs.map(encodeUtf8)),
  }));
  return {
    identity,
    callerName,
    canPushSomewhere: pushes.length > 0,
    canRead: matchesAny([...read, ...write, ...push.map(repositoryOf)]),
    canWrite: matchesAny(allowWrites ? write : []),
    canPush: (name, refName) =>
      pushes.some(
        ({ covers, refs }) => covers(name) && (!refs || refName === undefined || refs.has(encodeUtf8(refName))),
      ),
  };
}

function repositoryOf(grant: PushGrant): string {
  return typeof grant === 'string' ? grant : grant.repository;
}

function matchesAny(patterns: readonly string[]): (name: string) => boolean {
  const tests = patterns.map((glob) => compileWildmatch(encodeUtf8(glob)));
  return (name) => tests.some((test) => test(encodeUtf8(name)));
}
