// What the generators of types share.
import { readdirSync, readFileSync } from 'node:fs';
import { parse } from 'graphql';

export const root = new URL('../', import.meta.url);
export const readFolder = (folder) =>
  readdirSync(new URL(folder, root)).map((name) => ({
    name,
    text: readFileSync(new URL(folder + name, root), 'utf8'),
  }));

export const schema = parse(
  readFolder('schema/')
    .map(({ text }) => text)
    .join('\n'),
);

export const config = { enumsAsTypes: true, immutableTypes: true, skipTypename: true, strictScalars: true };
export const scalars = { GitObjectID: 'string', GitRefname: 'string', Long: 'number', URI: 'string', _Any: 'unknown' };
export const clientScalars = { ...scalars, GitTimestamp: 'string', DateTime: 'string', Base64String: 'string' };
