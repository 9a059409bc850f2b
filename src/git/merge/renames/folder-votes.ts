import { baseName } from '../../diff/renames.js';
import type { ByteString } from '../../text/bytes.js';
import { folderOf } from '../merge-paths.js';

/**
 * Why it matters where a folder went that one side has removed: the other side has added a file to it (`own`), or to a
 * removed folder above it (`inherited`), or it does not (`none`).
 */
export type Stake = 'own' | 'inherited' | 'none';

/** Each renamed file is a vote on where its folder went. */
export class FolderVotes {
  readonly #stakes: Map<ByteString, Stake>;
  readonly #votes = new Map<ByteString, Map<ByteString, number>>();

  constructor(stakes: ReadonlyMap<ByteString, Stake>) {
    this.#stakes = new Map(stakes);
  }

  /** `a/b/f` to `c/b/g` says that `a/b` became `c/b`, and so that `a` became `c`. */
  add(source: ByteString, target: ByteString): void {
    let [from, to] = [folderOf(source), folderOf(target)];
    for (let isNearest = true, stake; (stake = this.#stakes.get(from)); isNearest = false) {
      if (isNearest || stake === 'own') {
        const votes = this.#votes.get(from) ?? new Map<ByteString, number>();
        this.#votes.set(from, votes.set(to, (votes.get(to) ?? 0) + 1));
      }
      if (stake === 'none' || baseName(from) !== baseName(to)) return;
      [from, to] = [folderOf(from), folderOf(to)];
    }
  }

  /** For each folder, the places with the most votes. */
  leaders(): Map<ByteString, ByteString[]> {
    return new Map(Array.from(this.#votes.keys(), (folder) => [folder, this.#ranking(folder).leaders]));
  }

  /** Where the folders with a stake went. Undefined for one whose files went to several places in equal numbers. */
  outcome(): Map<ByteString, ByteString | undefined> {
    const staked = [...this.leaders()].filter(([folder]) => this.#stakes.get(folder) !== 'none');
    return new Map(staked.map(([folder, places]) => [folder, places.length === 1 ? places[0] : undefined]));
  }

  /** Closes the vote on each folder whose outcome these files, which have not voted yet, could not change. */
  closeSettled(undecided: readonly ByteString[]): void {
    const missing = new Map<ByteString, number>();
    for (const file of undecided) {
      for (const folder of this.#stakedAbove(file)) missing.set(folder, (missing.get(folder) ?? 0) + 1);
    }
    for (const [folder, stake] of this.#stakes) {
      if (stake === 'own' && this.#ranking(folder).lead > (missing.get(folder) ?? 0))
        this.#stakes.set(folder, 'inherited');
    }
  }

  awaits(file: ByteString): boolean {
    return this.#stakedAbove(file).some((folder) => this.#stakes.get(folder) === 'own');
  }

  #stakedAbove(file: ByteString): ByteString[] {
    const folders = [];
    for (let folder = folderOf(file); (this.#stakes.get(folder) ?? 'none') !== 'none'; folder = folderOf(folder)) {
      folders.push(folder);
    }
    return folders;
  }

  #ranking(folder: ByteString): { leaders: ByteString[]; lead: number } {
    const ranked = [...(this.#votes.get(folder) ?? [])].sort((a, b) => b[1] - a[1]);
    const most = ranked[0]?.[1] ?? 0;
    const leaders = ranked.filter(([, votes]) => votes === most).map(([place]) => place);
    return { leaders, lead: most - (ranked[1]?.[1] ?? 0) };
  }
}
