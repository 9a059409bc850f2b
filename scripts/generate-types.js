// Writes the resolver types, and the types that the package exports, for the SDL in schema/. A type exported from src/graphql/models as `XModel` is what the
// resolvers of the GraphQL type X receive and return.
import { mkdirSync, writeFileSync } from 'node:fs';
import { codegen } from '@graphql-codegen/core';
import * as typescript from '@graphql-codegen/typescript';
import * as resolvers from '@graphql-codegen/typescript-resolvers';
import { clientScalars, config, readFolder, root, scalars, schema } from './codegen-input.js';

const definitions = new Map(
  schema.definitions.filter(({ kind }) => kind.endsWith('TypeDefinition')).map((type) => [type.name.value, type]),
);

const mappers = {};
for (const { name, text } of readFolder('src/graphql/models/')) {
  for (const [, type] of text.matchAll(/^export (?:class|interface|type|\{) (\w+)Model\b/gm)) {
    if (definitions.has(type)) mappers[type] = `../models/${name.replace(/ts$/, 'js')}#${type}Model`;
  }
}
const namedType = (type) => (type.type ? namedType(type.type) : type.name.value);
for (const [name, { fields }] of definitions) {
  const nodes = name.endsWith('Connection') && fields.find((field) => field.name.value === 'nodes');
  if (!nodes) continue;
  const node = namedType(nodes.type);
  mappers[name] = `../connection.js#Connection<${mappers[node] ? `${node}Model` : node}>`;
}

const text = await codegen({
  filename: 'types.ts',
  schema,
  documents: [],
  plugins: [{ typescript: {} }, { resolvers: {} }],
  pluginMap: { typescript, resolvers },
  config: {
    ...config,
    mappers,
    contextType: '../operation.js#Context',
    useTypeImports: true,
    addInterfaceFieldResolverTypes: true,
    optionalResolveType: true,
    maybeValue: 'T | null | undefined',
    scalars: {
      ...scalars,
      GitTimestamp: { input: '../../git/objects/actor.js#Moment', output: 'string' },
      DateTime: 'number',
      Base64String: 'Buffer',
    },
  },
});
mkdirSync(new URL('src/graphql/generated/', root), { recursive: true });
// An item of a list may be a promise of nothing, which the generated types do not allow for.
const types = text.replace(/Maybe<(ResolversTypes\['\w+'\])>/g, 'Maybe<$1 | Promise<Maybe<Awaited<$1>>>>');
writeFileSync(new URL('src/graphql/generated/types.ts', root), types);

const asClientsSeeThem = await codegen({
  filename: 'api.ts',
  schema,
  documents: [],
  plugins: [{ typescript: {} }],
  pluginMap: { typescript },
  config: {
    ...config,
    avoidOptionals: { field: true },
    scalars: clientScalars,
  },
});
writeFileSync(new URL('src/graphql/generated/api.ts', root), asClientsSeeThem);
