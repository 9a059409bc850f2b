import { baseName, MINIMUM_SCORE_BY_NAME, Pairing } from '../../diff/renames.js';
import { SimilarityScorer } from '../../diff/similarity.js';
import type { FileVersion } from '../../diff/tree-diff.js';
import type { ByteString } from '../../text/bytes.js';
import type { MergeJob } from '../merge-job.js';
import { folderOf, type MergePaths } from '../merge-paths.js';
import type { Side } from '../sides.js';
import { FolderVotes } from './folder-votes.js';
import { listCandidates, type RenameCandidates, type SideChanges } from './side-changes.js';

export interface SideRenames {
  /** From the old path to the new. */
  readonly files: Map<ByteString, ByteString>;
  /** Likewise. Undefined for a folder that was split evenly. */
  readonly folders: Map<ByteString, ByteString | undefined>;
  /** Old paths that have several new ones with an equal claim. */
  readonly ambiguous: ByteString[];
}

/**
 * The renames of one side that bear on the merge. Among equal candidates in folders that only this side has touched,
 * Git's choice follows no documented order. So they are tried from both ends, and what differs is ambiguous.
 */
export async function findSideRenames(
  job: MergeJob,
  paths: MergePaths,
  changes: SideChanges,
  side: Side,
): Promise<SideRenames> {
  const { view, pacer, settings } = job;
  if (!settings.findsRenames || changes.wanted.size === 0)
    return { files: new Map(), folders: new Map(), ambiguous: [] };
  const candidates = await job.run(listCandidates(view.hash, paths, changes, side));
  const isBinary = async (path: ByteString): Promise<boolean | undefined> =>
    job.run((await job.attributes()).declaresBinary(path));
  const scorer = new SimilarityScorer(view.objects, pacer, isBinary);
  const search = new RenameSearch(job, changes, scorer, candidates, false);
  const renames = await search.run();
  if (search.mayHaveTies) {
    const other = await new RenameSearch(job, changes, scorer, candidates, true).run();
    const differs = ({ path }: FileVersion): boolean => renames.files.get(path) !== other.files.get(path);
    // Of three equal files, the middle one gets the same place from both ends, and is no less in doubt for that.
    const hasMiddle = candidates.targets.length > 3;
    const tied = new Set(hasMiddle ? candidates.sources.filter(differs).map(({ oid }) => oid) : []);
    for (const [source, reason] of changes.wanted) {
      if (differs(source) ? reason === 'content' : tied.has(source.oid)) renames.ambiguous.push(source.path);
    }
    const [one, two] = [renames.folders, other.folders];
    for (const path of settings.folderRenames === 'ignore' ? [] : changes.removedFolders.keys()) {
      if (one.get(path) !== two.get(path) || one.has(path) !== two.has(path)) renames.ambiguous.push(path);
    }
  }
  // Without its content a file would pass for deleted.
  if (scorer.missing) throw scorer.missing;
  return renames;
}

/** The steps of a diff's search, but only files that are wanted are compared with others. */
class RenameSearch {
  mayHaveTies = false;
  readonly #pairing: Pairing;
  readonly #votes: FolderVotes;
  readonly #files = new Map<ByteString, ByteString>();

  constructor(
    private readonly job: MergeJob,
    private readonly changes: SideChanges,
    private readonly scorer: SimilarityScorer,
    private readonly candidates: RenameCandidates,
    private readonly isReversed: boolean,
  ) {
    const [opened = [], ...others] = candidates.targets;
    const targets = [opened, ...(isReversed ? others.reverse() : others)].flat();
    this.#pairing = new Pairing(
      { sources: candidates.sources, targets, limit: job.settings.renameLimit },
      scorer,
      job.pacer,
    );
    this.#votes = new FolderVotes(changes.removedFolders);
  }

  async run(): Promise<SideRenames> {
    const { wanted } = this.changes;
    await this.#pairing.pairIdentical();
    await this.#countVotes();
    await this.#pairByName();
    await this.#countVotes();
    const left = this.#pairing.openSources().filter((source) => wanted.has(source));
    this.#votes.closeSettled(left.map(({ path }) => path));
    await this.#pairing.pairBySimilarity(
      left.filter((source) => wanted.get(source) === 'content' || this.#votes.awaits(source.path)),
    );
    await this.#countVotes();
    const [opened, ...others] = this.candidates.targets;
    const ordered = new Set(opened);
    this.mayHaveTies ||= others.length > 1 && [...this.#pairing.renames.keys()].some((target) => !ordered.has(target));
    return { files: this.#files, folders: this.#votes.outcome(), ambiguous: [] };
  }

  /** Where several files have the name, the one is tried that lies where most of the identical neighbours went. */
  async #pairByName(): Promise<void> {
    const pairing = this.#pairing;
    const { pacer } = this.job;
    const nameOf = ({ path }: FileVersion): ByteString => baseName(path);
    const [sources, targets] = [pairing.openSources(), pairing.openTargets()];
    const sourcesByName = await pairing.groupBy(sources, nameOf);
    const targetsByName = await pairing.groupBy(targets, nameOf);
    const targetsByPath = await pairing.groupBy(targets, ({ path }) => path);
    const leaders = this.#votes.leaders();
    const pairs: [source: FileVersion, target: FileVersion][] = [];
    for (const source of sources) {
      if (pacer.isDue()) await pacer.pause();
      const name = nameOf(source);
      let namesakes = this.changes.wanted.has(source) ? targetsByName.get(name) : undefined;
      if (namesakes && (namesakes.length > 1 || sourcesByName.get(name)?.length !== 1)) {
        const places = leaders.get(folderOf(source.path)) ?? [];
        const place = places.at(this.isReversed ? -1 : 0);
        this.mayHaveTies ||= places.length > 1;
        namesakes = place === undefined ? undefined : targetsByPath.get(`${place}/${name}`);
      }
      const target = namesakes?.[0];
      if (target) pairs.push([source, target]);
    }
    await this.scorer.prepare(pairs.flat());
    for (const [source, target] of pairs) {
      if (pacer.isDue()) await pacer.pause();
      if (pairing.renames.has(target)) continue;
      const [score = 0] = await this.scorer.scores(target, [source], MINIMUM_SCORE_BY_NAME);
      if (score >= MINIMUM_SCORE_BY_NAME) pairing.accept({ source, target, score });
    }
  }

  async #countVotes(): Promise<void> {
    const { pacer } = this.job;
    for (const { source, target } of this.#pairing.renames.values()) {
      if (pacer.isDue()) await pacer.pause();
      if (this.#files.has(source.path)) continue;
      this.#files.set(source.path, target.path);
      this.#votes.add(source.path, target.path);
    }
  }
}
