import { commitTable, type CommitTable } from '../../graph/commit-table.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { plural } from '../../text/plural.js';
import type { ByteString } from '../../text/bytes.js';
import type { Oid } from '../../hash/hash.js';
import { Heap } from '../../lists/heap.js';
import { badInput } from '../../runtime/errors.js';
import type { Pacer } from '../../runtime/pacer.js';
import { findEntryInSteps } from '../../revisions/tree-path.js';
import { isSameKind } from '../file-changes.js';
import { findRenameSource } from '../previous-path.js';
import { blameRanges, type BlamedRun, type BlameRange } from './blame-ranges.js';
import { FileTrail } from './file-trail.js';
import { ignoredCommits, type IgnoreOptions } from './ignored-commits.js';
import { divideByGuesses, divideRuns, type LineRun } from './line-runs.js';
import { VersionEdits } from './version-edits.js';
import { withPromised } from '../../odb/promised.js';
import { VersionsAhead, type Source } from './versions-ahead.js';

/** A commit that changed the file, with the lines that no later commit has taken the blame for. */
interface Suspect extends Source {
  readonly time: number;
  runs: readonly LineRun[];
  /** How many suspects its lines have passed at most. */
  distance: number;
}

export interface BlameOptions extends IgnoreOptions {
  /** `-L`, from 1 and inclusive. The end may lie past the file's. */
  readonly startingLine?: number | undefined;
  readonly endingLine?: number | undefined;
  readonly ignoreWhitespace?: boolean | undefined;
}

/** `git blame`, through merges and renames; undefined if the path names no file or link. */
export function blameFile(
  view: RepositoryView,
  commit: Oid,
  path: ByteString,
  options: BlameOptions,
  pacer: Pacer,
): Promise<BlameRange[] | undefined> {
  return withPromised(pacer, async () => {
    const table = commitTable(view);
    const ignored = await ignoredCommits(view, table.tree(table.idOf(commit)), options, pacer);
    const search = new BlameSearch(view, table, options, ignored, pacer);
    try {
      return await search.run(commit, path);
    } finally {
      search.remember();
    }
  });
}

/** Each line takes its own way back. Newest first only lets lines that meet again share the rest of the work. */
class BlameSearch {
  readonly #queue = new Heap<Suspect>((a, b) => b.time - a.time);
  readonly #waiting = new Map<string, Suspect>();
  readonly #trails = new Map<ByteString, FileTrail>();
  readonly #edits: VersionEdits;
  readonly #ahead: VersionsAhead;

  constructor(
    private readonly view: RepositoryView,
    private readonly table: CommitTable,
    private readonly options: BlameOptions,
    private readonly ignored: ReadonlySet<Oid>,
    private readonly pacer: Pacer,
  ) {
    this.#edits = new VersionEdits(view.objects, options.ignoreWhitespace ? 'IGNORE_ALL' : 'KEEP', pacer);
    this.#ahead = new VersionsAhead(table, (path) => this.#trail(path), pacer);
  }

  async run(start: Oid, path: ByteString): Promise<BlameRange[] | undefined> {
    const { table, pacer } = this;
    const commit = table.idOf(start);
    // Loads any huge folder on the way, which the trail would do at once.
    await pacer.run(findEntryInSteps(table.objects, table.tree(commit), path));
    const file = this.#trail(path).versionIn(commit);
    if (!file) return undefined;
    await this.#ahead.fetch({ commit, file });
    const wanted = wantedRun(this.options, await this.#edits.lineCount(file.oid));
    if (wanted.length > 0) await this.#accuse({ commit, file }, [wanted], 0);
    const blamed: BlamedRun[] = [];
    for (let suspect = this.#queue.pop(); suspect; suspect = this.#queue.pop()) {
      this.#waiting.delete(keyOf(suspect));
      if (suspect.distance > table.size) throw table.ownAncestor(suspect.commit);
      for (const { finalLine, line, length } of await this.#passOn(suspect)) {
        blamed.push({ finalLine, line, length, commit: suspect.commit, path: suspect.file.path });
      }
      if (pacer.isDue()) await pacer.pause();
    }
    return pacer.run(blameRanges(table, blamed));
  }

  remember(): void {
    for (const trail of this.#trails.values()) trail.remember();
  }

  /** Gives each line to the first parent that has it, and returns the rest. */
  async #passOn(suspect: Suspect): Promise<readonly LineRun[]> {
    let { runs } = suspect;
    const sources = await this.#sourcesOf(suspect);
    for (const source of sources) {
      await this.#ahead.fetch(source, this.#waiting.values());
      const edits =
        source.file.oid === suspect.file.oid ? [] : await this.#edits.between(source.file.oid, suspect.file.oid);
      const { own, inherited } = await this.pacer.run(divideRuns(runs, edits));
      if (inherited.length > 0) await this.#accuse(source, inherited, suspect.distance + 1);
      runs = own;
      if (runs.length === 0) break;
    }
    const isIgnored = this.ignored.size > 0 && this.ignored.has(this.table.oid(suspect.commit));
    return isIgnored ? this.#passOnByGuess(suspect, runs, sources) : runs;
  }

  /** An ignored commit keeps only the lines that resemble none of its parents'. */
  async #passOnByGuess(suspect: Suspect, runs: readonly LineRun[], sources: Source[]): Promise<readonly LineRun[]> {
    for (const source of sources) {
      if (runs.length === 0) break;
      const wanted = new Uint8Array(await this.#edits.lineCount(suspect.file.oid));
      for (const { line, length } of runs) wanted.fill(1, line, line + length);
      const guesses = await this.#edits.guess(source.file.oid, suspect.file.oid, (line) => wanted[line] === 1);
      const { own, inherited } = await this.pacer.run(divideByGuesses(runs, guesses));
      if (inherited.length > 0) await this.#accuse(source, inherited, suspect.distance + 1);
      runs = own;
    }
    return runs;
  }

  /** The file in each parent, under its own or an earlier name. A parent that has it unchanged takes all lines. */
  async #sourcesOf({ commit, file }: Suspect): Promise<Source[]> {
    const { table } = this;
    const sources: Source[] = [];
    for (const parent of table.parents(commit)) {
      let older = this.#trail(file.path).versionIn(parent);
      if (!older) {
        const added = { parentTree: table.tree(parent), tree: table.tree(commit), path: file.path };
        older = await findRenameSource(this.view, added, this.pacer);
      }
      if (!older || !isSameKind(older, file)) continue;
      if (older.oid === file.oid) return [{ commit: parent, file: older }];
      sources.push({ commit: parent, file: older });
    }
    return sources;
  }

  async #accuse({ commit: start, file }: Source, runs: readonly LineRun[], distance: number): Promise<void> {
    const commit = await this.pacer.run(this.#trail(file.path).lastChange(start, file));
    const suspect = { commit, file, time: this.table.time(commit), runs, distance };
    const waiting = this.#waiting.get(keyOf(suspect));
    if (waiting) {
      waiting.runs = waiting.runs.concat(runs);
      waiting.distance = Math.max(waiting.distance, distance);
    } else {
      this.#waiting.set(keyOf(suspect), suspect);
      this.#queue.push(suspect);
    }
  }

  #trail(path: ByteString): FileTrail {
    const trail = this.#trails.get(path) ?? FileTrail.of(this.table, path);
    this.#trails.set(path, trail);
    return trail;
  }
}

function wantedRun({ startingLine, endingLine }: BlameOptions, lineCount: number): LineRun {
  const start = startingLine ?? 1;
  if (start < 1) throw badInput(`\`startingLine\` is ${start}, but lines count from 1.`);
  if (endingLine !== undefined && endingLine < start)
    throw badInput(`\`endingLine\` is ${endingLine}, but may not be less than ${start}.`);
  if (startingLine !== undefined && start > lineCount)
    throw badInput(`\`startingLine\` is ${start}, but the file has only ${plural(lineCount, 'line')}.`);
  return { finalLine: start - 1, line: start - 1, length: Math.min(endingLine ?? lineCount, lineCount) - start + 1 };
}

function keyOf({ commit, file }: Source): string {
  return `${commit} ${file.path}`;
}
