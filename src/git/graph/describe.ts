import { abbreviate } from '../odb/abbreviate.js';
import type { ByteString } from '../text/bytes.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { CommitQueue } from './commit-queue.js';
import { COMMITS_PER_STEP, commitTable, type CommitId, type CommitTable } from './commit-table.js';
import type { RepositoryView } from '../view/repository-view.js';
import { tagNames, type TagName, type TagSelection } from './tag-names.js';

/** The default of `git describe --candidates`. */
const MOST_CANDIDATES = 10;

export interface DescribeOptions extends TagSelection {
  /** Lightweight tags count too. */
  readonly tags?: boolean | undefined;
  /** The least number of hex digits. Zero leaves the tag's name alone. */
  readonly abbrev?: number | undefined;
}

interface Candidate {
  readonly name: TagName;
  readonly bit: number;
  /** How many of the commits passed so far it does not reach. */
  distance: number;
}

/** `git describe` of a commit; undefined if no tag describes it. */
export function describeCommit(
  view: RepositoryView,
  commit: Oid,
  options: DescribeOptions,
  pacer: Pacer,
): Promise<ByteString | undefined> {
  return pacer.run(describing(view, commit, options));
}

/** The same for a caller that paces itself. */
export function* describing(
  view: RepositoryView,
  commit: Oid,
  options: DescribeOptions,
): Steps<ByteString | undefined> {
  const table = commitTable(view);
  const { byCommit, hasAnnotated } = yield* tagNames(view, table, options);
  if (options.tags ? byCommit.size === 0 : !hasAnnotated) return undefined;
  const nameOf = (id: CommitId): TagName | undefined => {
    const name = byCommit.get(id);
    return options.tags || name?.tag ? name : undefined;
  };
  const start = table.idOf(commit);
  const own = nameOf(start);
  const nearest = own
    ? { name: own, distance: 0 }
    : yield* findNearest(table, start, nameOf, Math.min(MOST_CANDIDATES, byCommit.size));
  if (!nearest) return undefined;

  // A tag that is stored under another name than its own is no revision by that name, so it always gets the suffix.
  const tag = nearest.name.tag === undefined ? undefined : view.objects.tag(nearest.name.tag);
  const name = tag?.name ?? nearest.name.name;
  if (name === nearest.name.name && (own || options.abbrev === 0)) return name;
  const oid = own && tag ? tag.target : commit;
  return `${name}-${nearest.distance}-g${options.abbrev === 0 ? oid : abbreviate(view.odb, view.config, oid, options.abbrev)}`;
}

/** Of the first tags that a walk by date meets, the one that leaves the fewest commits out; the first among equals. */
function* findNearest(
  table: CommitTable,
  start: CommitId,
  nameOf: (id: CommitId) => TagName | undefined,
  mostCandidates: number,
): Steps<Candidate | undefined> {
  const walk = new TaggedWalk(table, start);
  const candidates: Candidate[] = [];
  let hasAnnotated = false;
  for (let passed = 0; walk.next !== undefined && candidates.length < mostCandidates; passed++) {
    const name = nameOf(walk.next);
    const bit = name ? 1 << candidates.length : 0;
    if (name) candidates.push({ name, bit, distance: passed });
    hasAnnotated ||= name?.tag !== undefined;
    const isOnlyWay = walk.waitingCount === 1;
    const reachedBy = walk.pass(bit);
    for (const candidate of candidates) if ((reachedBy & candidate.bit) === 0) candidate.distance++;
    if (isOnlyWay && hasAnnotated) {
      // All that is left lies below this commit. If the leaders reach it, none can fall behind any more.
      const least = Math.min(...candidates.map(({ distance }) => distance));
      const leaders = candidates.filter(({ distance }) => distance === least);
      if (leaders.every((leader) => (reachedBy & leader.bit) !== 0)) return leaders[0];
    }
    if (passed % COMMITS_PER_STEP === 0) yield;
  }

  const [best] = candidates.sort((a, b) => a.distance - b.distance);
  if (!best) return undefined;
  walk.watch(best.bit);
  for (let steps = 1; walk.waitingWithoutBit > 0; steps++) {
    if ((walk.pass(0) & best.bit) === 0) best.distance++;
    if (steps % COMMITS_PER_STEP === 0) yield;
  }
  return best;
}

/** A walk by date that hands each commit's set of bits on to its parents. */
class TaggedWalk {
  /** How many waiting commits lack the watched bit. */
  waitingWithoutBit = 0;
  #watched = 0;
  readonly #queue = new CommitQueue();
  /** -1 once the commit has been passed. */
  readonly #bits = new Map<CommitId, number>();

  constructor(
    private readonly table: CommitTable,
    start: CommitId,
  ) {
    this.#reach(start, 0);
  }

  get next(): CommitId | undefined {
    return this.#queue.next;
  }

  get waitingCount(): number {
    return this.#queue.size;
  }

  watch(bit: number): void {
    this.#watched = bit;
    this.waitingWithoutBit = this.#queue.ids().filter((id) => this.#lacksWatched(this.#bits.get(id))).length;
  }

  /** Passes the next commit, adding to its bits, and returns them. */
  pass(added: number): number {
    const id = this.#queue.pop() as CommitId;
    const bits = (this.#bits.get(id) ?? 0) | added;
    this.#setBits(id, -1);
    for (let index = 0, count = this.table.parentCount(id); index < count; index++) {
      this.#reach(this.table.parent(id, index), bits);
    }
    return bits;
  }

  #reach(id: CommitId, bits: number): void {
    const known = this.#bits.get(id);
    if (known === undefined) this.#queue.push(id, this.table.time(id));
    this.#setBits(id, (known ?? 0) | bits);
  }

  #setBits(id: CommitId, bits: number): void {
    if (this.#watched !== 0) {
      this.waitingWithoutBit += Number(this.#lacksWatched(bits)) - Number(this.#lacksWatched(this.#bits.get(id)));
    }
    this.#bits.set(id, bits);
  }

  #lacksWatched(bits: number | undefined): boolean {
    return bits !== undefined && (bits & this.#watched) === 0;
  }
}
