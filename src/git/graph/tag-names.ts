import { sortTimeOfLine } from '../objects/dates/sort-time.js';
import type { ByteString } from '../text/bytes.js';
import { asGitError, limitExceeded } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import { prefixRange } from '../text/name-range.js';
import type { Steps } from '../runtime/pacer.js';
import { compileWildmatch } from '../text/wildmatch.js';
import type { CommitId, CommitTable } from './commit-table.js';
import type { RepositoryView } from '../view/repository-view.js';

const TAGS = 'refs/tags/';
const BYTES_PER_NAME = 250;
/** Each tag is tried against every pattern in one step. */
const MOST_PATTERN_BYTES = 16 * 1024;

export interface TagSelection {
  /** Globs over names without `refs/tags/`. */
  readonly match?: readonly ByteString[] | undefined;
  readonly exclude?: readonly ByteString[] | undefined;
}

export interface TagName {
  /** Without `refs/tags/`. */
  readonly name: ByteString;
  /** The tag object; undefined for a lightweight tag. */
  readonly tag: Oid | undefined;
}

export interface TagNames {
  readonly byCommit: ReadonlyMap<CommitId, TagName>;
  readonly hasAnnotated: boolean;
}

interface Remembered extends TagNames {
  readonly version: string | undefined;
  checkedAt: number;
}

/** The one tag that speaks for each tagged commit: annotated before lightweight, then the newest, then by name. */
export function* tagNames(view: RepositoryView, table: CommitTable, selection: TagSelection): Steps<TagNames> {
  const { match = [], exclude = [] } = selection;
  const key = `tag names ${JSON.stringify([match, exclude])}`;
  if (key.length > MOST_PATTERN_BYTES) throw limitExceeded(`The patterns have more than ${MOST_PATTERN_BYTES} bytes.`);
  const known = table.recall(key) as Remembered | undefined;
  const checkedAt = view.refreshCount;
  if (known?.checkedAt === checkedAt) return known;
  const version = yield* view.refs.version(prefixRange(TAGS));
  if (version !== undefined && known?.version === version) return Object.assign(known, { checkedAt });

  const [isMatched, isExcluded] = [anyOf(match), anyOf(exclude)];
  const byCommit = new Map<CommitId, TagName>();
  let [hasAnnotated, hasSymbolic] = [false, false];
  for (const run of view.refs.scanRuns(prefixRange(TAGS), false, () => (hasSymbolic = true))) {
    for (const ref of run) {
      yield;
      const name = ref.name.slice(TAGS.length);
      if ((match.length > 0 && !isMatched(name)) || isExcluded(name)) continue;
      const peeled = ref.peeled ?? peelIfPossible(view, ref.oid);
      const candidate = { name, tag: peeled === ref.oid ? undefined : ref.oid };
      // A tag of a tree or a blob gets an id too, which no walk ever comes to.
      const id = table.idOf(peeled);
      const rival = byCommit.get(id);
      if (!rival || tagTime(view, candidate) > tagTime(view, rival)) byCommit.set(id, candidate);
      hasAnnotated ||= candidate.tag !== undefined;
    }
    yield;
  }
  const names = { byCommit, hasAnnotated, version: hasSymbolic ? undefined : version, checkedAt };
  return table.remember<Remembered>(key, names, byCommit.size * BYTES_PER_NAME);
}

function anyOf(patterns: readonly ByteString[]): (name: ByteString) => boolean {
  const tests = patterns.map((pattern) => compileWildmatch(pattern, { pathname: false }));
  return (name) => tests.some((matches) => matches(name));
}

/** One broken tag must not keep the others from describing commits. */
function peelIfPossible({ objects }: RepositoryView, oid: Oid): Oid {
  try {
    return objects.peel(oid).oid;
  } catch (error) {
    asGitError(error);
    return oid;
  }
}

function tagTime({ objects }: RepositoryView, { tag }: TagName): number {
  return tag === undefined ? -1 : sortTimeOfLine(objects.tag(tag).field('tagger'));
}
