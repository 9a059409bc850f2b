import { readdirSync, readFileSync } from 'node:fs';
import { buildSchema, isIntrospectionType, validateSchema } from 'graphql';
import { expect, test } from 'vitest';
import { createSchema } from '../../src/graphql/schema.js';

const folder = new URL('../../schema/', import.meta.url);

test('the SDL is valid', () => {
  const sdl = readdirSync(folder).map((name) => readFileSync(new URL(name, folder), 'utf8'));
  expect(validateSchema(buildSchema(sdl.join('\n')))).toEqual([]);
});

test('every type, field and enum value is described', () => {
  const types = Object.values(createSchema({ nodeFields: true }).getTypeMap()).filter(
    (type) => !isIntrospectionType(type),
  );
  const undescribed = types.flatMap((type) =>
    [type, ...Object.values(type.getFields?.() ?? type.getValues?.() ?? {})]
      .filter(({ description }) => !description)
      .map(({ name }) => `${type.name} ${name}`),
  );
  expect(undescribed).toEqual([]);
});
