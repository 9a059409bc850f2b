import { readdirSync, readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { isIntrospectionType, isInterfaceType, isObjectType, type GraphQLSchema } from 'graphql';
import { commonResolvers } from './resolvers/common.js';
import { federationResolvers } from './resolvers/federation.js';
import { AREAS } from './resolvers/index.js';
import { subgraphSdl } from './subgraph-sdl.js';

const SCHEMA_FOLDER = new URL('../../schema/', import.meta.url);
const FEDERATION_FILE = 'federation.graphql';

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
