import { beforeAll, expect, test } from 'vitest';
import { TestRepository } from '../support/git.js';
import { startServer } from '../support/server.js';

const query = '{ __typename }';

let server;

beforeAll(async () => {
  server = await startServer(TestRepository.create().path);
});

test.each([
  ['a byte-order mark', `\uFEFF${JSON.stringify({ query })}`],
  ['an empty operationName', JSON.stringify({ query, operationName: '' })],
])('a body with %s is answered', async (_, body) => {
  expect(await (await server.post('', {}, { body })).json()).toEqual({ data: { __typename: 'Query' } });
});

test.each([
  [JSON.stringify({ query }), /Content-Type: application\/json/],
  ['query={__typename}&variables={', /not valid JSON/],
])('the form %s is told what is wrong', async (body, message) => {
  const response = await server.post(
    '',
    {},
    { body, headers: { 'content-type': 'application/x-www-form-urlencoded' } },
  );
  expect(response.status).toBe(400);
  expect((await response.json()).errors[0].message).toMatch(message);
});

test("a missing variable is the request's fault, for a client that tells statuses apart", async () => {
  const statusFor = async (accept) =>
    (await server.post('query($id: ID!) { node(id: $id) { id } }', {}, { headers: { accept } })).status;
  expect([await statusFor('application/graphql-response+json'), await statusFor('application/json')]).toEqual([
    400, 200,
  ]);
});
