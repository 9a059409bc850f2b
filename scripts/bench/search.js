import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Git, median, nameOf, range, withPackgate } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';

const SEARCH = `query($pattern: String!) {
  searchCode(query: { pattern: $pattern }, first: 10000) { nodes { repository { name } path lineNumber } }
}`;

/** What does not fit a row of the first table: a download, and a question to many repositories. */
export async function search(options) {
  startTable('Archives, and a search of many repositories', ['Request', 'Against', 'Git, ms', 'First', 'Again']);
  if (options.real) await archive(options);
  await manyRepositories(options);
}

async function archive(options) {
  const git = new Git(options.git, options.real);
  const runs = range(options.rounds).map(() => git.timed(['archive', '--format=tar.gz', 'HEAD']));
  const rounds = [];
  for (let round = 0; round < options.rounds; round++) {
    await withPackgate([git.path, pathOf('files', options)], async ({ ask }) => {
      await download(ask, 'files');
      rounds.push([await download(ask, nameOf(git.path)), await download(ask, nameOf(git.path))]);
    });
  }
  assert.ok(gunzipSync(rounds[0][0].body).equals(gunzipSync(runs[0].stdout)));
  const theirs = median(runs.map(({ milliseconds }) => milliseconds));
  const ratios = [0, 1].map((turn) => median(rounds.map((round) => round[turn].milliseconds)) / theirs);
  printRow([
    'a `.tar.gz` of real',
    '`archive`',
    figure(theirs),
    ...ratios.map((ratio) => against(ratio, { atMost: 1.2 })),
  ]);
}

export async function download(ask, name) {
  const start = performance.now();
  const { data } = await ask(
    `{ repository(name: "${name}") { object(expression: "HEAD") { ... on Commit { archiveUrl } } } }`,
  );
  const [response] = await once(get(data.repository.object.archiveUrl), 'response');
  const chunks = await response.toArray();
  return { milliseconds: performance.now() - start, body: Buffer.concat(chunks) };
}

async function manyRepositories(options) {
  const folder = pathOf('projects-200', options);
  const patterns = ['name_4242_of', 'name_777_of'];
  const loop = (pattern) =>
    readdirSync(folder)
      .sort()
      .map((name) => ({
        name: nameOf(name),
        ...new Git(options.git, join(folder, name)).run(['grep', '-Inz', '-F', pattern, 'HEAD']),
      }));
  const loops = patterns.map(loop);
  const rounds = [];
  for (let round = 0; round < options.rounds; round++) {
    await withPackgate([folder], async ({ ask }) => {
      rounds.push([await ask(SEARCH, { pattern: patterns[0] }), await ask(SEARCH, { pattern: patterns[1] })]);
    });
  }
  for (const [turn, runs] of loops.entries()) {
    const linesOf = ({ stdout }) => stdout.toString().split('\n').slice(0, -1);
    assert.deepEqual(
      rounds[0][turn].data.searchCode.nodes.map(
        ({ repository, path, lineNumber }) => `${repository.name} HEAD:${path} ${lineNumber}`,
      ),
      runs.flatMap((run) => linesOf(run).map((line) => [run.name, ...line.split('\0', 2)].join(' '))),
    );
  }
  const theirs = loops[0].reduce((sum, { milliseconds }) => sum + milliseconds, 0);
  const ratios = [0, 1].map((turn) => figure(median(rounds.map((round) => round[turn].milliseconds)) / theirs));
  printRow(['a search of 200 repositories', '`grep` in each', figure(theirs), ...ratios]);
}
