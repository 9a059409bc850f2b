import fc from 'fast-check';
import { GraphQLError } from 'graphql';
import { expect, test } from 'vitest';
import { jsonPieces } from '../../src/server/json-pieces.js';
import { TestRepository } from '../support/git.js';
import { inRepository, startServer } from '../support/server.js';

test('the pieces add up to what JSON.stringify gives', () => {
  const property = fc.property(fc.jsonValue({ depthSize: 'large' }), fc.integer({ min: 1, max: 40 }), (data, size) => {
    const result = { data, errors: [new GraphQLError('Bad.', { path: ['a', 1] })], absent: undefined };
    expect([...jsonPieces(result, size)].join('')).toBe(JSON.stringify(result));
  });
  fc.assert(property, { numRuns: 500 });
});

test.each(['gzip', 'identity'])('a large answer is sent in pieces, with its errors, as %s', async (encoding) => {
  const repository = TestRepository.create();
  const text = 'é\u{1F600}\n'.repeat(100_000);
  repository.commit('First', { file: text });
  const expressions = JSON.stringify(Array(10).fill('HEAD:file'));
  const query = inRepository(
    `lookupObjects(expressions: ${expressions}) { ... on Blob { text } } refs(first: -1) { totalCount }`,
  );
  const response = await (
    await startServer(repository.path)
  ).post(query, {}, { headers: { 'accept-encoding': encoding } });
  expect(response.headers.get('content-length')).toBeNull();
  expect(response.headers.get('content-encoding') ?? 'identity').toBe(encoding);
  const { data, errors } = await response.json();
  expect(data.repository.lookupObjects.map((blob) => blob.text === text)).toEqual(Array(10).fill(true));
  expect(errors).toMatchObject([{ path: ['repository', 'refs'], extensions: { code: 'BAD_USER_INPUT' } }]);
});
