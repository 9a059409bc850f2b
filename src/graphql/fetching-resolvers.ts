import { withPromised } from '../git/odb/promised.js';
import type { Context } from './operation.js';

type Resolver = (source: unknown, args: unknown, context: Context, info: unknown) => unknown;

/** Running these twice would do something twice. */
const NEVER_REPEATED = ['Mutation', 'Subscription'];

/** The same resolvers, each of which runs again once the promised object that it missed has been fetched. */
export function fetchingResolvers(types: object): object {
  return mapValues(types, (fields, type) =>
    NEVER_REPEATED.includes(type) ? fields : mapValues(fields as object, fetching),
  );
}

function fetching(resolve: unknown, field: string): unknown {
  if (typeof resolve !== 'function' || field.startsWith('__')) return resolve;
  const resolver: Resolver = (source, args, context, info) =>
    withPromised(context.operation.pacer, () => (resolve as Resolver)(source, args, context, info));
  return resolver;
}

function mapValues(values: object, map: (value: unknown, key: string) => unknown): object {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, map(value, key)]));
}
