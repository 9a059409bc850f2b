// Writes the resolver types, and the types that the package exports, for the SDL in schema/. A type exported from src/graphql/models as `XModel` is what the
// resolvers of the GraphQL type X receive and return.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { codegen } from '@graphql-codegen/core';
import * as typescript from '@graphql-codegen/typescript';
import * as resolvers from '@graphql-codegen/typescript-resolvers';
import * as operations from '@graphql-codegen/typescript-operations';
import { buildASTSchema, parse, print, separateOperations, validate } from 'graphql';

const root = new URL('../', import.meta.url);
const readFolder = (folder) =>
  readdirSync(new URL(folder, root)).map((name) => ({
    name,
    text: readFileSync(new URL(folder + name, root), 'utf8'),
  }));

const schema = parse(
  readFolder('schema/')
    .map(({ text }) => text)
    .join('\n'),
);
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

const config = { enumsAsTypes: true, immutableTypes: true, skipTypename: true, strictScalars: true };
const scalars = { GitObjectID: 'string', GitRefname: 'string', Long: 'number', URI: 'string', _Any: 'unknown' };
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

const clientScalars = { ...scalars, GitTimestamp: 'string', DateTime: 'string', Base64String: 'string' };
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

// The repository browser's operations: their types, and for each its text with the fragments that it uses.
const document = parse(
  readFolder('src/browser/operations/')
    .map((file) => file.text)
    .join('\n'),
);
const DEFER = parse('directive @defer on INLINE_FRAGMENT directive @stream(initialCount: Int) on FIELD');
const served = { ...schema, definitions: [...schema.definitions, ...DEFER.definitions] };
const [fault] = validate(buildASTSchema(served, { assumeValidSDL: true }), document);
if (fault) throw new Error(`src/browser/operations: ${fault.toString()}`);
const operationTypes = await codegen({
  filename: 'operations.ts',
  schema: served,
  documents: [{ document, location: 'operations.graphql' }],
  plugins: [{ operations: {} }],
  pluginMap: { operations },
  skipDocumentsValidation: true,
  config: { ...config, scalars: clientScalars },
});
const constants = Object.entries(separateOperations(document)).map(([name, { definitions: parts }]) => {
  const operation = parts.find(({ kind }) => kind === 'OperationDefinition');
  const type = `types.${name}${operation.operation.replace(/^./, (first) => first.toUpperCase())}`;
  const printed = [operation, ...parts.filter((part) => part !== operation)].map(print).join('\n\n');
  return `export const ${name}: Document<${type}, ${type}Variables> = { text: ${JSON.stringify(printed)} };`;
});
const imports = ["import type { Document } from '../api/document';", "import type * as types from './operations';"];
mkdirSync(new URL('src/browser/generated/', root), { recursive: true });
writeFileSync(new URL('src/browser/generated/operations.ts', root), operationTypes);
writeFileSync(new URL('src/browser/generated/documents.ts', root), [...imports, ...constants].join('\n'));
