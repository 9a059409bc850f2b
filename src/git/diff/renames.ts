import type { Config } from '../config/config.js';
import type { ByteString } from '../text/bytes.js';
import type { Pacer } from '../runtime/pacer.js';
import { itemAt } from '../lists/search.js';
import { isRegularFile } from '../objects/tree.js';
import { FULL_SCORE, type SimilarityScorer } from './similarity.js';
import type { FileVersion } from './tree-diff.js';

const DEFAULT_RENAME_LIMIT = 1000;
const MINIMUM_SCORE = FULL_SCORE * 0.5;
/** A file that kept its name is taken without a look at the others, so more is asked of it (gitdiffcore). */
export const MINIMUM_SCORE_BY_NAME = FULL_SCORE * 0.75;
const CANDIDATES_PER_TARGET = 4;
const IDENTICAL_SOURCES_CONSIDERED = 100;

export interface Rename {
  readonly source: FileVersion;
  readonly target: FileVersion;
  /** Out of FULL_SCORE. */
  readonly score: number;
}

export interface RenameSearch {
  /** Both in path order. */
  readonly sources: readonly FileVersion[];
  readonly targets: readonly FileVersion[];
  /** Set to find copies too: those of the sources that are still there afterwards. */
  readonly surviving?: ReadonlySet<FileVersion>;
  /** Past this number squared of pairs, files are no longer compared each with each. */
  readonly limit?: number;
}

interface Candidate extends Rename {
  readonly keepsName: boolean;
}

/** `diff.renameLimit`, where 0 means none. */
export function renameLimit(config: Config): number {
  const limit = config.integer('diff.renamelimit') ?? DEFAULT_RENAME_LIMIT;
  return limit > 0 ? limit : Infinity;
}

/** Git's `-M`: identical files first, then those that kept a unique name, then the most similar. Keyed by target. */
export async function findRenames(
  search: RenameSearch,
  scorer: SimilarityScorer,
  pacer: Pacer,
): Promise<Map<FileVersion, Rename>> {
  const pairing = new Pairing(search, scorer, pacer);
  if (search.sources.length > 0 && search.targets.length > 0) {
    await pairing.pairIdentical();
    if (!search.surviving) await pairing.pairByName();
    await pairing.pairBySimilarity();
  }
  return pairing.renames;
}

export function baseName(path: ByteString): ByteString {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** The steps of `findRenames`, which a merge takes in a way of its own. */
export class Pairing {
  readonly renames = new Map<FileVersion, Rename>();
  readonly #used = new Set<FileVersion>();

  constructor(
    private readonly search: RenameSearch,
    private readonly scorer: SimilarityScorer,
    private readonly pacer: Pacer,
  ) {}

  async pairIdentical(): Promise<void> {
    const { sources, targets, surviving } = this.search;
    const contentKey = ({ oid, mode }: FileVersion): string => (isRegularFile(mode) ? oid : `${oid} ${mode}`);
    // Each group is reversed, so that taking out one of its first sources is cheap.
    const groups = await this.groupBy(sources.toReversed(), contentKey);
    for (const target of targets) {
      if (this.pacer.isDue()) await this.pacer.pause();
      const group = groups.get(contentKey(target));
      if (!group?.length) continue;
      const name = baseName(target.path);
      const ranks = group
        .slice(-IDENTICAL_SOURCES_CONSIDERED)
        .map((source) => Number(this.#isFree(source)) + Number(baseName(source.path) === name));
      const index = group.length - ranks.length + ranks.lastIndexOf(Math.max(...ranks));
      this.accept({ source: itemAt(group, index), target, score: FULL_SCORE });
      if (!surviving) group.splice(index, 1);
    }
  }

  async pairByName(): Promise<void> {
    const nameOf = ({ path }: FileVersion): ByteString => baseName(path);
    const targetsByName = await this.groupBy(this.openTargets(), nameOf);
    const pairs: [source: FileVersion, target: FileVersion][] = [];
    for (const [name, sources] of await this.groupBy(this.openSources(), nameOf)) {
      if (this.pacer.isDue()) await this.pacer.pause();
      const targets = targetsByName.get(name);
      if (sources.length === 1 && targets?.length === 1) pairs.push([itemAt(sources, 0), itemAt(targets, 0)]);
    }
    await this.scorer.prepare(pairs.flat());
    for (const [source, target] of pairs) {
      if (this.pacer.isDue()) await this.pacer.pause();
      const [score = 0] = await this.scorer.scores(target, [source], MINIMUM_SCORE_BY_NAME);
      if (score >= MINIMUM_SCORE_BY_NAME) this.accept({ source, target, score });
    }
  }

  async pairBySimilarity(sources = this.openSources()): Promise<void> {
    const { surviving, limit = DEFAULT_RENAME_LIMIT } = this.search;
    const targets = this.openTargets();
    if (sources.length === 0 || sources.length * targets.length > limit ** 2) return;
    if (targets.length > 0) await this.scorer.prepare([...sources, ...targets]);
    const sourceNames = sources.map(({ path }) => baseName(path));
    const candidates: Candidate[] = [];
    for (const target of targets) {
      if (this.pacer.isDue()) await this.pacer.pause();
      const name = baseName(target.path);
      const best: Candidate[] = [];
      (await this.scorer.scores(target, sources, MINIMUM_SCORE)).forEach((score, index) => {
        keepIfAmongBest(best, {
          source: itemAt(sources, index),
          target,
          score,
          keepsName: sourceNames[index] === name,
        });
      });
      candidates.push(...best.filter(({ score }) => score >= MINIMUM_SCORE));
    }
    candidates.sort(betterFirst);
    for (const allowsCopy of surviving ? [false, true] : [false]) {
      for (const candidate of candidates) {
        if (!this.renames.has(candidate.target) && (allowsCopy || this.#isFree(candidate.source))) {
          this.accept(candidate);
        }
      }
    }
  }

  accept(rename: Rename): void {
    this.renames.set(rename.target, rename);
    this.#used.add(rename.source);
  }

  /** Whether pairing it would be a rename rather than a copy. */
  #isFree(source: FileVersion): boolean {
    return !this.#used.has(source) && !this.search.surviving?.has(source);
  }

  openSources(): readonly FileVersion[] {
    const { sources, surviving } = this.search;
    return surviving ? sources : sources.filter((source) => !this.#used.has(source));
  }

  openTargets(): FileVersion[] {
    return this.search.targets.filter((target) => !this.renames.has(target));
  }

  async groupBy(
    files: readonly FileVersion[],
    keyOf: (file: FileVersion) => string,
  ): Promise<Map<string, FileVersion[]>> {
    const groups = new Map<string, FileVersion[]>();
    for (const file of files) {
      const key = keyOf(file);
      if (!groups.get(key)?.push(file)) groups.set(key, [file]);
      if (this.pacer.isDue()) await this.pacer.pause();
    }
    return groups;
  }
}

function betterFirst(a: Candidate, b: Candidate): number {
  return b.score - a.score || Number(b.keepsName) - Number(a.keepsName);
}

/** A newcomer takes the place of the first of the worst. That order settles ties between equal candidates. */
function keepIfAmongBest(best: Candidate[], candidate: Candidate): void {
  if (best.length < CANDIDATES_PER_TARGET) {
    best.push(candidate);
    return;
  }
  const worst = best.reduce((found, other) => (betterFirst(other, found) > 0 ? other : found));
  if (betterFirst(candidate, worst) < 0) best[best.indexOf(worst)] = candidate;
}
