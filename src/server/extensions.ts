import type { IncomingMessage } from 'node:http';
import type { Plugin } from 'graphql-yoga';
import { z } from 'zod';
import { badInput } from '../git/runtime/errors.js';
import type { ResolverContext, SchemaExtensions } from '../graphql/extension/types.js';
import type { PushGrant } from './grants.js';

/** What a caller may do. Any other key is refused, so that a later version can give it a meaning. */
export interface Authentication {
  /** Globs over repository names, as a token has. */
  readonly read?: readonly string[] | undefined;
  readonly write?: readonly string[] | undefined;
  /** Globs, or `{ repository, refs }` for only some refs. */
  readonly push?: readonly PushGrant[] | undefined;
  /** The committer: `Name <email>`, or the two parts, from which what cannot stand in a commit is left out. */
  readonly identity?:
    string | { readonly name?: string | null | undefined; readonly email?: string | null | undefined } | undefined;
  /** A subscription ends then. */
  readonly expiresAt?: Date | undefined;
  /** Anything, for resolvers and plugins to find as `packgate.user`. */
  readonly user?: unknown;
}

/** Gives nothing for a caller whom it does not know. Tokens and JWTs are tried next, and then the answer is 401. */
export type Authenticate = (
  request: IncomingMessage,
) => Authentication | null | undefined | Promise<Authentication | null | undefined>;

/** Options of `createGateway`, and what a file for `--plugin` exports. */
export interface Extensions extends SchemaExtensions {
  /** Yoga's and Envelop's. */
  readonly plugins?: readonly (Plugin | Plugin<ResolverContext> | object)[] | undefined;
  readonly authenticate?: Authenticate | undefined;
}

const anObject = (expected: string): z.ZodType =>
  z.custom((value) => typeof value === 'object' && value !== null && !Array.isArray(value), `must be ${expected}`);
const oneOrMore = (item: z.ZodType, expected: string): z.ZodType =>
  z.union([item, z.array(item)], `must be ${expected}, or a list of them`);

const extensionsSchema = z
  .strictObject({
    plugins: z.array(anObject('a list of plugins, such as [useX()]'), 'must be a list'),
    typeDefs: oneOrMore(z.union([z.string(), z.object({ kind: z.literal('Document') })]), 'SDL or a document'),
    resolvers: oneOrMore(anObject('an object'), 'an object'),
    authenticate: z.custom((value) => typeof value === 'function', 'must be a function'),
  })
  .partial();

/** `origin` says where they came from, for the error. */
export function checkExtensions(input: unknown, origin: string): Extensions {
  const [issue] = extensionsSchema.safeParse(input).error?.issues ?? [];
  if (!issue) return input as Extensions;
  const [key] = issue.path;
  if (key !== undefined) throw badInput(`${origin}: ${String(key)} ${issue.message}.`);
  const found = issue.code === 'unrecognized_keys' ? `, not ${issue.keys.join(' or ')}` : '';
  throw badInput(`${origin}: expected an object with plugins, typeDefs, resolvers or authenticate${found}.`);
}

/** The first `authenticate` that knows a caller decides. */
export function combineExtensions(all: readonly Extensions[]): Extensions {
  const authenticators = all.flatMap(({ authenticate }) => authenticate ?? []);
  const authenticate: Authenticate = async (request) => {
    for (const attempt of authenticators) {
      const found = await attempt(request);
      if (found != null) return found;
    }
    return undefined;
  };
  return {
    plugins: all.flatMap(({ plugins }) => plugins ?? []),
    typeDefs: all.flatMap(({ typeDefs }) => typeDefs ?? []),
    resolvers: all.flatMap(({ resolvers }) => resolvers ?? []),
    authenticate: authenticators.length > 0 ? authenticate : undefined,
  };
}

/** Whether others' code takes part in running a request. */
export function extendsExecution({ plugins = [], typeDefs = [], resolvers = [] }: Extensions): boolean {
  return [plugins, typeDefs, resolvers].flat().length > 0;
}
