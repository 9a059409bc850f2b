import { expect, test, vi } from 'vitest';
import { KnownQueries } from '../../src/server/routes/known-queries.js';
import { TestRepository } from '../support/git.js';
import { startServer } from '../support/server.js';

const query = `query Page($size: Int, $ids: [ID!]! = []) { nodes(ids: $ids) { id }
  repositories(first: $size) { nodes { refs(first: $size) { nodes { name } } head { oid } } } } query Other { __typename }`;
const page = { query, operationName: 'Page' };

/** Bodies, and whether the shortcut takes them. */
const BODIES = [
  [{ ...page, variables: { size: 1 }, extensions: { client: 'x' } }, true],
  [{ ...page, variables: null }, true],
  [{ ...page, variables: { ids: ['nonsense'] } }, true],
  [{ query, operationName: 'Other' }, true],
  [{ query }, false],
  [{ query, operationName: 'Absent' }, false],
  [{ query, operationName: 1 }, false],
  [{ ...page, variables: { size: 'x' } }, false],
  [{ ...page, variables: { size: 5000 } }, false],
  [{ ...page, variables: { ids: Array(10_001).fill('x') } }, false],
  [{ ...page, variables: [] }, false],
  [{ ...page, extensions: 'x' }, false],
  [{ ...page, unknown: 1 }, false],
  [[page], false],
];

test.each(['application/json', 'application/graphql-response+json', '*/*'])(
  'with Accept %s, a known query gets just what Yoga gives',
  async (accept) => {
    const repository = TestRepository.create();
    const server = await startServer(repository.path);
    const send = async (body) => {
      const response = await server.post('', {}, { body: JSON.stringify(body), headers: { accept } });
      const headers = ['content-type', 'cache-control'].map((name) => response.headers.get(name));
      return [response.status, headers, await response.json()];
    };
    await send(page);
    const oid = repository.commit('First');
    expect(JSON.stringify(await send(page))).toContain(oid);

    const shortcut = vi.spyOn(KnownQueries.prototype, 'answer');
    for (const [body, isTaken] of BODIES) {
      shortcut.mockResolvedValueOnce(false);
      const throughYoga = await send(body);
      expect(await send(body)).toEqual(throughYoga);
      expect(await shortcut.mock.results.at(-1).value).toBe(isTaken);
    }
    shortcut.mockRestore();
  },
);
