import type { Resolvers } from './generated/types.js';
import type { MaybePromise } from './maybe-promise.js';
import type { NodeModel } from './models/common.js';
import type { RepositoryScope } from './repository-scope.js';

/** Finds a node again from the keys in its id. */
export type NodeFinder = (scope: RepositoryScope, keys: readonly string[]) => MaybePromise<NodeModel | undefined>;

/** The code behind one file of `schema/`. */
export interface Area {
  readonly resolvers: Resolvers;
  /** By the kind that `encodeId` was given. */
  readonly nodes?: Readonly<Record<string, NodeFinder>>;
}
