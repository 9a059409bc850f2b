import type { CommitGraph } from '../../git/odb/commit-graph/commit-graph.js';
import type { ObjectDirectory } from '../../git/odb/object-directory.js';
import { commitTable } from '../../git/graph/commit-table.js';
import { storedGraph } from '../../git/graph/current-graph.js';
import { exclusiveCommits } from '../../git/graph/exclusive-commits.js';
import { mergeBases } from '../../git/graph/merge-bases.js';
import type { Contributor } from '../../git/history/contributors.js';
import type { Oid } from '../../git/hash/hash.js';
import type { RepositoryScope } from '../repository-scope.js';

export interface CommitGraphModel {
  readonly scope: RepositoryScope;
  readonly source: ObjectDirectory;
  /** Undefined if not even its first layer can be used. */
  readonly graph: CommitGraph | undefined;
}

export function commitGraphOf(scope: RepositoryScope): CommitGraphModel | undefined {
  const stored = storedGraph(scope.repository);
  return stored && { scope, source: stored.source, graph: stored.graph };
}

export class ComparisonModel {
  readonly __typename = 'Comparison';
  #mergeBases: Promise<Oid[]> | undefined;
  #ahead: Promise<number> | undefined;
  #behind: Promise<number> | undefined;

  constructor(
    readonly scope: RepositoryScope,
    /** The commits that are compared. */
    readonly base: Oid,
    readonly head: Oid,
    /** What the two revisions name, which may be tags of those commits. */
    readonly baseTarget: Oid,
    readonly headTarget: Oid,
  ) {}

  mergeBases(): Promise<Oid[]> {
    return (this.#mergeBases ??= mergeBases(this.scope.repository, this.base, this.head, this.scope.pacer));
  }

  aheadBy(): Promise<number> {
    return (this.#ahead ??= this.#countOnlyIn(this.head, this.base));
  }

  behindBy(): Promise<number> {
    return (this.#behind ??= this.#countOnlyIn(this.base, this.head));
  }

  async #countOnlyIn(one: Oid, other: Oid): Promise<number> {
    const table = commitTable(this.scope.repository);
    return (await this.scope.pacer.run(exclusiveCommits(table, [table.idOf(one)], [table.idOf(other)]))).count;
  }
}

export type ContributorModel = Contributor;
