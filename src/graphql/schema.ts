import { readdirSync, readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import {
  defaultFieldResolver,
  getNamedType,
  getNullableType,
  isInterfaceType,
  isIntrospectionType,
  isLeafType,
  isListType,
  isObjectType,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLSchema,
} from 'graphql';
import { andThen } from './maybe-promise.js';
import type { Context } from './operation.js';
import { commonResolvers } from './resolvers/common.js';
import { federationResolvers } from './resolvers/federation.js';
import { AREAS } from './resolvers/index.js';
import { subgraphSdl } from './subgraph-sdl.js';

const SCHEMA_FOLDER = new URL('../../schema/', import.meta.url);
const FEDERATION_FILE = 'federation.graphql';

type Field = GraphQLField<unknown, Context, Record<string, unknown>>;
type Resolver = GraphQLFieldResolver<unknown, Context, Record<string, unknown>>;

export interface SchemaOptions {
  /** Whether `Query.node` and `Query.nodes` exist. */
  readonly nodeFields: boolean;
}

/** The API that clients use, without the fields that only a federation gateway calls. */
export function createApiSchema(options: SchemaOptions): GraphQLSchema {
  return build(options, (file) => file !== FEDERATION_FILE, []);
}

/** The schema that is served. */
export function createSchema(options: SchemaOptions): GraphQLSchema {
  let sdl: string | undefined;
  return build(options, () => true, [federationResolvers(() => (sdl ??= subgraphSdl(createApiSchema(options))))]);
}

function build(
  { nodeFields }: SchemaOptions,
  keepFile: (name: string) => boolean,
  moreResolvers: readonly object[],
): GraphQLSchema {
  const files = readdirSync(SCHEMA_FOLDER).filter((name) => name.endsWith('.graphql') && keepFile(name));
  const schema = makeExecutableSchema({
    typeDefs: files
      .sort()
      .map((name) => readFileSync(new URL(name, SCHEMA_FOLDER), 'utf8'))
      .join('\n'),
    resolvers: [commonResolvers, ...AREAS.map((area) => area.resolvers), ...moreResolvers] as never,
    inheritResolversFromInterfaces: true,
    // A test validates the SDL, which spares every start from it.
    assumeValidSDL: true,
  });
  for (const name of nodeFields ? [] : ['node', 'nodes'])
    Reflect.deleteProperty(schema.getQueryType()?.getFields() ?? {}, name);
  for (const type of Object.values(schema.getTypeMap())) {
    if (isIntrospectionType(type) || !(isObjectType(type) || isInterfaceType(type))) continue;
    for (const field of Object.values(type.getFields()) as Field[]) {
      // GraphQL makes a type repeat the fields of its interfaces. Their descriptions need stand only once.
      for (const parent of type.getInterfaces()) field.description ??= parent.getFields()[field.name]?.description;
      if (isObjectType(type))
        field.resolve = withListLimit(field, withDefaultsForNull(field, field.resolve ?? defaultFieldResolver));
    }
  }
  return schema;
}

/** GraphQL gives an argument its default only if it is left out. Resolvers may take it that null does the same. */
function withDefaultsForNull({ args }: Field, resolve: Resolver): Resolver {
  const defaulted = args.filter(({ defaultValue }) => defaultValue !== undefined);
  if (defaulted.length === 0) return resolve;
  return (source, given, context, info) => {
    for (const { name, defaultValue } of defaulted) given[name] ??= defaultValue;
    return resolve(source, given, context, info);
  };
}

/** Lists of objects are what makes a response grow, so each one takes its turn and counts against the cost limit. */
function withListLimit({ type }: Field, resolve: Resolver): Resolver {
  if (!isListType(getNullableType(type)) || isLeafType(getNamedType(type))) return resolve;
  return (source, args, context, info) => {
    const { operation } = context;
    const width = info.fieldNodes.reduce((sum, node) => sum + (node.selectionSet?.selections.length ?? 0), 1);
    return andThen(
      operation.pacer.inTurn(() => resolve(source, args, context, info)),
      (items) => {
        if (Array.isArray(items)) operation.claimValues(items.length * width);
        return items;
      },
    );
  };
}
