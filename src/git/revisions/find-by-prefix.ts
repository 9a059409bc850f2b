import { SHORTEST_ABBREVIATION } from '../odb/abbreviate.js';
import { storedOids } from '../odb/stored-oids.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import { isHex, type Oid } from '../hash/hash.js';
import { prefixRange } from '../text/name-range.js';
import type { RepositoryView } from '../view/repository-view.js';

const MOST_CANDIDATES_NAMED = 20;

/** The kind of object that the rest of an expression needs, in the words of `core.disambiguate`. */
export type TypeHint = 'commit' | 'committish' | 'tree' | 'treeish' | 'blob';

/** The object that an abbreviated name stands for. Where several start with it, the hint may single one out. */
export function findByPrefix(view: RepositoryView, prefix: string, hint: TypeHint | undefined): Oid | undefined {
  if (prefix.length < SHORTEST_ABBREVIATION || prefix.length > view.hash.hexLength || !isHex(prefix)) return undefined;
  const candidates = [...storedOids(view.odb, prefixRange(prefix.toLowerCase()), false)];
  if (candidates.length <= 1) return candidates[0];
  const wanted = hint ?? view.config.string('core.disambiguate')?.toLowerCase();
  const fitting = candidates.filter((oid) => valueOrFailure(() => fits(view, oid, wanted)) === true);
  if (fitting.length === 1) return fitting[0];
  throw ambiguous(view, prefix, candidates);
}

function fits({ objects }: RepositoryView, oid: Oid, hint: string | undefined): boolean {
  if (hint === 'committish') return objects.peel(oid).type === 'commit';
  if (hint === 'treeish') return ['commit', 'tree'].includes(objects.peel(oid).type);
  return objects.header(oid).type === hint;
}

function ambiguous({ objects }: RepositoryView, prefix: string, candidates: readonly Oid[]): GitError {
  const named = candidates.slice(0, MOST_CANDIDATES_NAMED).map((oid) => {
    const header = valueOrFailure(() => objects.header(oid));
    return `${oid} (${header instanceof GitError ? 'unreadable' : header.type})`;
  });
  if (candidates.length > named.length) named.push(`and ${candidates.length - named.length} more`);
  return new GitError('AMBIGUOUS_OBJECT', `The prefix ${prefix} is ambiguous: ${named.join(', ')}.`, { candidates });
}
