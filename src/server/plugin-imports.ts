import type { ResolveHook } from 'node:module';

/** A second copy of graphql-js does not know the first one's types and errors. Nor would a second Packgate. */
const SHARED = /^(?:graphql|packgate)(?:\/|$)/;

/** Node's hook that gives a plugin file our own copies, wherever it lies and whatever is installed beside it. */
export const resolve: ResolveHook = (specifier, context, next) =>
  next(specifier, SHARED.test(specifier) ? { ...context, parentURL: import.meta.url } : context);
