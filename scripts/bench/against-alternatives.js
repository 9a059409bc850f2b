import assert from 'node:assert/strict';
import autocannon from 'autocannon';
import { Git, withPackgate, withServer } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';

const CONNECTIONS = 32;
const LEAST_SECONDS = 5;
const TYPICAL_PAGE = `{ repository(name: "project") { refs(refPrefix: "refs/heads/", sort: ["-committerdate"], first: 30) {
  nodes { name target { ... on Commit { messageHeadline author { name } } } }
} } }`;

const ALTERNATIVES = [
  { script: 'git-process', title: 'runs `git` for each request', atLeast: 10 },
  { script: 'isomorphic-git', title: 'isomorphic-git', atLeast: 10 },
  { script: 'cat-file', title: 'keeps `git cat-file --batch` open', atLeast: 2 },
  { script: 'constant', title: 'returns constant data', atLeast: 0.5 },
];

export async function againstAlternatives(options) {
  const path = pathOf('project', options);
  const format = '--format=%(refname:lstrip=2) %(subject) %(authorname)';
  const page = new Git(options.git, path).lines([
    'for-each-ref',
    '--sort=-committerdate',
    '--count=30',
    format,
    'refs/heads',
  ]);

  startTable('Against the alternatives', ['Server', 'Requests a second', "Packgate's, as a multiple"]);
  const ours = await withPackgate([path], (server) => requestsASecond(server, page));
  printRow(['Packgate', figure(ours), '']);
  for (const { script, title, atLeast } of ALTERNATIVES) {
    const theirs = await withServer(`alternatives/${script}.js`, [options.git, path], (server) =>
      requestsASecond(server, script === 'constant' ? undefined : page),
    );
    printRow([title, figure(theirs), against(ours / theirs, { atLeast })]);
  }
}

async function requestsASecond({ url, ask }, page) {
  const { nodes } = (await ask(TYPICAL_PAGE)).data.repository.refs;
  const lines = nodes.map(({ name, target }) => `${name} ${target.messageHeadline} ${target.author.name}`);
  if (page) assert.deepEqual(lines, page);
  const request = {
    url,
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query: TYPICAL_PAGE }),
  };
  // Runs double in length until one is long enough. The shorter ones warm the server.
  for (let amount = CONNECTIONS; ; amount *= 2) {
    const start = performance.now();
    const { errors, non2xx } = await autocannon({
      ...request,
      connections: CONNECTIONS,
      amount,
      timeout: 300,
      sampleInt: 20,
    });
    const seconds = (performance.now() - start) / 1000;
    assert.equal(errors + non2xx, 0);
    if (seconds >= LEAST_SECONDS) return amount / seconds;
  }
}
