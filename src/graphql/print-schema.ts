import { printSchema } from 'graphql';
import { createApiSchema, type SchemaOptions } from './schema.js';
import { subgraphSdl } from './subgraph-sdl.js';

export function printApiSchema(options: SchemaOptions, asSubgraph: boolean): string {
  const schema = createApiSchema(options);
  return asSubgraph ? subgraphSdl(schema) : printSchema(schema);
}
