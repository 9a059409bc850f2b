import { readdirSync, readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { assertValidSchema, isIntrospectionType, isInterfaceType, isObjectType, type GraphQLSchema } from 'graphql';
import { badInput } from '../git/runtime/errors.js';
import type { SchemaExtensions } from './extension/types.js';
import { commonResolvers } from './resolvers/common.js';
import { federationResolvers } from './resolvers/federation.js';
import { AREAS } from './resolvers/index.js';
import { subgraphSdl } from './subgraph-sdl.js';
import { fetchingResolvers } from './fetching-resolvers.js';

const SCHEMA_FOLDER = new URL('../../schema/', import.meta.url);
const FEDERATION_FILE = 'federation.graphql';

export interface SchemaOptions extends SchemaExtensions {
  /** Whether `Query.node` and `Query.nodes` exist, as they do by default. */
  readonly nodeFields?: boolean;
  /** Whether a field may wait for what a partial clone lacks. */
  readonly fetchesLazily?: boolean;
}

/** The API that clients use, without the fields that only a federation gateway calls. */
export function createApiSchema(options: SchemaOptions = {}): GraphQLSchema {
  return build(options, (file) => file !== FEDERATION_FILE, []);
}

/** The schema that is served. */
export function createSchema(options: SchemaOptions): GraphQLSchema {
  let sdl: string | undefined;
  return build(options, () => true, [federationResolvers(() => (sdl ??= subgraphSdl(createApiSchema(options))))]);
}

function build(
  { nodeFields = true, fetchesLazily = false, typeDefs = [], resolvers = [] }: SchemaOptions,
  keepFile: (name: string) => boolean,
  moreResolvers: readonly object[],
): GraphQLSchema {
  const files = readdirSync(SCHEMA_FOLDER).filter((name) => name.endsWith('.graphql') && keepFile(name));
  const sdl = files.sort().map((name) => readFileSync(new URL(name, SCHEMA_FOLDER), 'utf8'));
  const addedTypeDefs = [typeDefs].flat();
  const own = AREAS.map((area) => (fetchesLazily ? fetchingResolvers(area.resolvers) : area.resolvers));
  let schema: GraphQLSchema;
  try {
    schema = makeExecutableSchema({
      typeDefs: addedTypeDefs.length > 0 ? [sdl.join('\n'), ...addedTypeDefs] : sdl.join('\n'),
      resolvers: [commonResolvers, ...own, ...moreResolvers, resolvers].flat() as never,
      inheritResolversFromInterfaces: true,
      // A test validates our own SDL, which spares every start from it.
      assumeValidSDL: addedTypeDefs.length === 0,
    });
    if (addedTypeDefs.length > 0) assertValidSchema(schema);
  } catch (error) {
    throw badInput(
      `The added typeDefs or resolvers do not fit the schema: ${(error as Error).message.replace(/\n+/g, ' ')}`,
    );
  }
  for (const name of nodeFields ? [] : ['node', 'nodes'])
    Reflect.deleteProperty(schema.getQueryType()?.getFields() ?? {}, name);
  for (const type of Object.values(schema.getTypeMap())) {
    // A scalar's code takes the place of its definition, description and all.
    type.description ??= type.astNode?.description?.value;
    if (isIntrospectionType(type) || !(isObjectType(type) || isInterfaceType(type))) continue;
    for (const field of Object.values(type.getFields())) {
      // GraphQL makes a type repeat the fields of its interfaces. Their descriptions need stand only once.
      for (const parent of type.getInterfaces()) field.description ??= parent.getFields()[field.name]?.description;
    }
  }
  return schema;
}
