import type { GraphQLSchema } from 'graphql';
import { encodeUtf8 } from '../../git/text/bytes.js';
import { RefModel } from '../models/refs.js';
import { RepositoryModel } from '../models/repositories.js';
import type { Context } from '../operation.js';
import { canPush } from '../push-access.js';
import { findRepository, RepositoryScope } from '../repository-scope.js';
import { findByExpression } from '../resolvers/objects.js';
import { select } from './select.js';
import type { Packgate } from './types.js';

/** `context.packgate`. It reads `context.operation` at each call, since a subscription's events have their own. */
export function createPackgate(schema: GraphQLSchema, context: Context, user?: unknown): Packgate {
  const { services, access, signal } = context.operation;
  return {
    user,
    signal,
    repository(name) {
      const scope = findRepository(context.operation, name);
      return scope && RepositoryModel.of(scope);
    },
    object: async (within, expression) => findByExpression(scopeOf(within), expression),
    ref(within, qualifiedName) {
      const scope = scopeOf(within);
      const ref = scope.repository.refs.resolveShort(encodeUtf8(qualifiedName));
      return ref && new RefModel(scope, ref);
    },
    canWrite: (name) => services.registry.isGranted(name, (one) => access.canWrite(one)),
    canPush(name, refName) {
      const scope = findRepository(context.operation, name);
      return scope !== undefined && canPush(scope, refName);
    },
    identity: { ...access.identity },
    select: (value, selection, variables = {}) => select(schema, context, value, selection, variables) as never,
  };
}

function scopeOf(value: object | undefined): RepositoryScope {
  const scope: unknown = value && Reflect.get(value, 'scope');
  if (scope instanceof RepositoryScope) return scope;
  throw new TypeError('Expected a repository, or a value that is in one.');
}
