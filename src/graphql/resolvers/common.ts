import type { NodeFinder } from '../area.js';
import type { Resolvers } from '../generated/types.js';
import { decodeId, notAnId } from '../ids.js';
import { mapItems, type MaybePromise } from '../maybe-promise.js';
import type { NodeModel } from '../models/common.js';
import type { Operation } from '../operation.js';
import { scalars } from '../scalars.js';
import { AREAS } from './index.js';

const NODE_FINDERS = new Map<string, NodeFinder>(AREAS.flatMap((area) => Object.entries(area.nodes ?? {})));

export function findNode(operation: Operation, id: string): MaybePromise<NodeModel | undefined> {
  const { kind, repository, keys } = decodeId(id);
  const find = NODE_FINDERS.get(kind);
  if (!find) throw notAnId(id);
  return operation.pacer.inTurn(() => {
    const scope = operation.findRepository(repository);
    return scope && find(scope, keys);
  });
}

export const commonResolvers: Resolvers = {
  ...scalars,
  Query: {
    node: (_, { id }, { operation }) => findNode(operation, id),
    nodes: (_, { ids }, { operation }) => mapItems(ids, (id) => findNode(operation, id)),
  },
};
