// Writes the repository browser's operations: their types, and for each its text with the fragments that it uses.
import { mkdirSync, writeFileSync } from 'node:fs';
import { codegen } from '@graphql-codegen/core';
import * as operations from '@graphql-codegen/typescript-operations';
import { buildASTSchema, parse, print, separateOperations, validate } from 'graphql';
import { clientScalars, config, readFolder, root, schema } from './codegen-input.js';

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
