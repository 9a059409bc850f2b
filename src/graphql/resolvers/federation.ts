import { encodeUtf8 } from '../../git/text/bytes.js';
import { badInput, quoted } from '../../git/runtime/errors.js';
import type { Resolvers } from '../generated/types.js';
import { andThen, mapItems, type MaybePromise } from '../maybe-promise.js';
import type { NodeModel } from '../models/common.js';
import { RefModel } from '../models/refs.js';
import { RepositoryModel } from '../models/repositories.js';
import type { Operation } from '../operation.js';
import { findRepository, type RepositoryScope } from '../repository-scope.js';
import { findNode } from './common.js';
import { findByOid } from './objects.js';

/** A key that other services can fill in themselves: they know names and hashes, not our ids. */
interface NaturalKey {
  readonly fields: string;
  /** Undefined if the representation lacks the fields. */
  read(
    representation: unknown,
  ): { repository: string; find: (scope: RepositoryScope) => MaybePromise<NodeModel | undefined> } | undefined;
}

const BY_NAME: NaturalKey = {
  fields: 'nameWithOwner',
  read(representation) {
    const repository = textAt(representation, 'nameWithOwner');
    return repository === undefined ? undefined : { repository, find: (scope) => RepositoryModel.of(scope) };
  },
};

function inRepository(
  field: string,
  find: (scope: RepositoryScope, value: string) => MaybePromise<NodeModel | undefined>,
): NaturalKey {
  return {
    fields: `repository { nameWithOwner } ${field}`,
    read(representation) {
      const [repository, value] = [
        textAt(representation, 'repository', 'nameWithOwner'),
        textAt(representation, field),
      ];
      return repository === undefined || value === undefined
        ? undefined
        : { repository, find: (scope) => find(scope, value) };
    },
  };
}

const BY_OID = inRepository('oid', findByOid);
const BY_QUALIFIED_NAME = inRepository('qualifiedName', (scope, name) => {
  const ref = scope.repository.refs.lookUp(encodeUtf8(name));
  return ref && new RefModel(scope, ref);
});

/** Every entity also has the key `id`. */
const NATURAL_KEYS = new Map<string, NaturalKey | undefined>([
  ['Repository', BY_NAME],
  ['Ref', BY_QUALIFIED_NAME],
  ['Commit', BY_OID],
  ['Tree', BY_OID],
  ['Blob', BY_OID],
  ['Tag', BY_OID],
  ['Pack', undefined],
  ['MultiPackIndex', undefined],
]);

export const ENTITY_KEYS: ReadonlyMap<string, readonly string[]> = new Map(
  Array.from(NATURAL_KEYS, ([type, key]) => [type, key ? ['id', key.fields] : ['id']]),
);

export function federationResolvers(sdl: () => string): Resolvers {
  return {
    Query: {
      _service: () => ({ sdl: sdl() }),
      _entities: (_, { representations }, { operation }) =>
        mapItems(representations, (representation) => findEntity(operation, representation)),
    },
  };
}

/** An oid or an id of another type than the one asked for names no entity. */
function findEntity(operation: Operation, representation: unknown): MaybePromise<NodeModel | undefined> {
  const type = textAt(representation, '__typename') ?? '';
  const keys = ENTITY_KEYS.get(type);
  if (!keys) throw badInput(`The representation's __typename, ${quoted(type)}, is no entity.`);
  const id = textAt(representation, 'id');
  const natural = NATURAL_KEYS.get(type)?.read(representation);
  const findByKey = (): MaybePromise<NodeModel | undefined> => {
    if (!natural)
      throw badInput(`A representation of ${type} needs ${keys.map((fields) => `"${fields}"`).join(' or ')}.`);
    const scope = findRepository(operation, natural.repository);
    return scope && natural.find(scope);
  };
  const found = id === undefined ? operation.pacer.inTurn(findByKey) : findNode(operation, id);
  return andThen(found, (entity) => (entity?.__typename === type ? entity : undefined));
}

function textAt(root: unknown, ...path: readonly string[]): string | undefined {
  const value = path.reduce<unknown>(
    (parent, key) => (typeof parent === 'object' && parent ? Reflect.get(parent, key) : undefined),
    root,
  );
  return typeof value === 'string' ? value : undefined;
}
