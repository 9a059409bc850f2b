import type { DocumentNode, GraphQLResolveInfo, GraphQLScalarType } from 'graphql';

/** A `Repository`, as resolvers receive and return it. Its other fields are read with `select`. */
export interface RepositoryValue {
  readonly __typename: 'Repository';
  readonly nameWithOwner: string;
}

export interface ObjectValue {
  readonly __typename: 'Commit' | 'Tree' | 'Blob' | 'Tag' | 'UnknownObject';
  readonly oid: string;
}

export interface RefValue {
  readonly __typename: 'Ref';
}

/** An extension's way to repositories, through the access check, the loaders and the limits of its request. */
export interface Packgate {
  /** What `authenticate` gave as `user`. */
  readonly user: unknown;
  /** Aborted when the request is cancelled or runs out of time. */
  readonly signal: AbortSignal | undefined;
  /** Undefined if there is none, or the caller may not read it. */
  readonly repository: (nameWithOwner: string) => RepositoryValue | undefined;
  /** `Repository.object(expression:)`, of the repository that `within` is or belongs to. */
  readonly object: (within: object, expression: string) => Promise<ObjectValue | undefined>;
  /** `Repository.ref`, likewise. */
  readonly ref: (within: object, qualifiedName: string) => RefValue | undefined;
  /** Whether writes are allowed, and the caller has the `write` grant. */
  readonly canWrite: (nameWithOwner: string) => boolean;
  /** Whether the caller may update this ref, by its full name, or without one any ref of the repository. */
  readonly canPush: (nameWithOwner: string, refName?: string) => boolean;
  /** The committer of what the caller writes. */
  readonly identity: { readonly name: string; readonly email: string };
  /**
   * Fields of a value as a client gets them: `select(commit, 'message author { name }')`. Undefined stands for `Query`.
   * A value without a `__typename` needs its type named: `'... on TreeEntry { path }'`. It fails if any field does.
   */
  readonly select: <Data = Record<string, unknown>>(
    value: object | undefined,
    selection: string,
    variables?: Readonly<Record<string, unknown>>,
  ) => Promise<Data>;
}

/** It also has what Yoga and the plugins put there. */
export interface ResolverContext {
  readonly packgate: Packgate;
}

/** Taken from a method, so that a resolver may declare narrower parameters. */
export type Resolver<Parent = object> = {
  resolve(parent: Parent, args: Record<string, unknown>, context: ResolverContext, info: GraphQLResolveInfo): unknown;
}['resolve'];

type FieldResolvers<Parent> = Readonly<
  Record<string, Resolver<Parent> | { readonly subscribe?: Resolver<Parent>; readonly resolve?: Resolver<Parent> }>
>;

type Parents = Record<ObjectValue['__typename'] | 'Object' | 'GitObject', ObjectValue> &
  Record<'Query' | 'Mutation', undefined> & { Repository: RepositoryValue; Ref: RefValue };

/** By type and field, as GraphQL Tools takes them. */
export type Resolvers = { readonly [Type in keyof Parents]?: FieldResolvers<Parents[Type]> } & Readonly<
  Record<string, FieldResolvers<never> | GraphQLScalarType | Readonly<Record<string, string | number>>>
>;

export interface SchemaExtensions {
  /** More types, and `extend type` for more fields. */
  readonly typeDefs?: string | DocumentNode | readonly (string | DocumentNode)[] | undefined;
  readonly resolvers?: Resolvers | readonly Resolvers[] | undefined;
}
