import assert from 'node:assert/strict';
import autocannon from 'autocannon';

const CONNECTIONS = 32;
const LEAST_SECONDS = 5;

export const pageOfBranches = (count) => `query($name: String!) { repository(name: $name) {
  refs(refPrefix: "refs/heads/", sort: ["-committerdate"], first: ${count}) {
    nodes { name target { ... on Commit { messageHeadline author { name } } } }
  }
} }`;

export function gitPageOfBranches(git, count) {
  const format = '--format=%(refname:lstrip=2) %(subject) %(authorname)';
  return git.lines(['for-each-ref', '--sort=-committerdate', `--count=${count}`, format, 'refs/heads']);
}

/** Each request is for one of `names`, at random. All of them must give the same answer, and that must be `page`. */
export async function requestsASecond({ url, ask }, query, names, page) {
  const { data } = await ask(query, { name: names[0] });
  const lines = data.repository.refs.nodes.map(
    ({ name, target }) => `${name} ${target.messageHeadline} ${target.author.name}`,
  );
  if (page) assert.deepEqual(lines, page);
  const bodies = names.map((name) => JSON.stringify({ query, variables: { name } }));
  const expected = JSON.stringify({ data });
  const setupRequest = (request) => ({ ...request, body: bodies[Math.floor(Math.random() * bodies.length)] });
  const request = {
    url,
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    ...(names.length > 1 ? { requests: [{ setupRequest }] } : { body: bodies[0] }),
    verifyBody: (body) => body === expected,
  };
  // Runs double in length until one is long enough. The shorter ones warm the server.
  for (let amount = CONNECTIONS; ; amount *= 2) {
    const start = performance.now();
    const { errors, non2xx, mismatches } = await autocannon({
      ...request,
      connections: CONNECTIONS,
      amount,
      timeout: 300,
      sampleInt: 20,
    });
    const seconds = (performance.now() - start) / 1000;
    assert.equal(errors + non2xx + mismatches, 0);
    if (seconds >= LEAST_SECONDS) return amount / seconds;
  }
}
