import type { NodeFinder } from '../area.js';
import type { Resolvers } from '../generated/types.js';
import { orNotFound } from '../github-habits.js';
import { decodeId, isId, notAnId } from '../ids.js';
import { andThen, mapItems, type MaybePromise } from '../maybe-promise.js';
import type { NodeModel } from '../models/common.js';
import type { Operation } from '../operation.js';
import { scalars } from '../scalars.js';
import { findOwner } from './hosting.js';
import { AREAS } from './index.js';
import { findRepository } from '../repository-scope.js';

const NODE_FINDERS = new Map<string, NodeFinder>(AREAS.flatMap((area) => Object.entries(area.nodes ?? {})));

export function findNode(operation: Operation, id: string): MaybePromise<NodeModel | undefined> {
  const { kind, repository, keys } = decodeId(id);
  if (kind === 'RepositoryOwner') return findOwner(operation, repository);
  if (kind === 'User') return undefined;
  const find = NODE_FINDERS.get(kind);
  if (!find) throw notAnId(id);
  return operation.pacer.inTurn(() => {
    const scope = findRepository(operation, repository);
    return scope && find(scope, keys);
  });
}

/** An id that a client kept from GitHub names nothing here, which on GitHub's route is no fault of the input. */
function nodeField(operation: Operation, id: string): MaybePromise<NodeModel | undefined> {
  const found = operation.visit.followsGitHub && !isId(id) ? undefined : findNode(operation, id);
  return andThen(found, (node) => orNotFound(operation, node, 'to a node with the global id of', id));
}

export const commonResolvers: Resolvers = {
  ...scalars,
  Query: {
    node: (_, { id }, { operation }) => nodeField(operation, id),
    nodes: (_, { ids }, { operation }) => mapItems(ids, (id) => nodeField(operation, id)),
  },
};
