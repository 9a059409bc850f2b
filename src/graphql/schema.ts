import { readdirSync, readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { isInterfaceType, isIntrospectionType, isObjectType, type GraphQLSchema } from 'graphql';
import { AREAS } from './resolvers/index.js';
import { commonResolvers } from './resolvers/common.js';

const SCHEMA_FOLDER = new URL('../../schema/', import.meta.url);

export function createSchema(): GraphQLSchema {
  const files = readdirSync(SCHEMA_FOLDER).filter((name) => name.endsWith('.graphql'));
  const schema = makeExecutableSchema({
    typeDefs: files
      .sort()
      .map((name) => readFileSync(new URL(name, SCHEMA_FOLDER), 'utf8'))
      .join('\n'),
    resolvers: [commonResolvers, ...AREAS.map((area) => area.resolvers)] as never,
    inheritResolversFromInterfaces: true,
  });
  inheritDescriptions(schema);
  applyDefaultsToNull(schema);
  return schema;
}

/** GraphQL makes a type repeat the fields of its interfaces. Their descriptions need stand only once. */
function inheritDescriptions(schema: GraphQLSchema): void {
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) && !isInterfaceType(type)) continue;
    for (const field of Object.values(type.getFields())) {
      for (const parent of type.getInterfaces()) field.description ??= parent.getFields()[field.name]?.description;
    }
  }
}

/** GraphQL gives an argument its default only if it is left out. Resolvers may take it that null does the same. */
function applyDefaultsToNull(schema: GraphQLSchema): void {
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    for (const field of Object.values(type.getFields())) {
      const { resolve } = field;
      const defaulted = field.args.filter(({ defaultValue }) => defaultValue !== undefined);
      if (!resolve || defaulted.length === 0) continue;
      field.resolve = (source, args: Record<string, unknown>, context, info) => {
        for (const { name, defaultValue } of defaulted) args[name] ??= defaultValue;
        return resolve(source, args, context, info);
      };
    }
  }
}
