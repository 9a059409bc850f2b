import { nameOf, withPackgate } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';

const SMALL_QUERY = '{ repository(name: "project") { refs(first: 10) { nodes { name target { type } } } } }';

const onHead = (fields) => `object(expression: "HEAD") { ... on Commit { ${fields} } }`;

const HEAVY_WORK = [
  ['a sort of a million refs', 'refs-1m', 'refs(sort: ["-committerdate"]) { nodes { name } }'],
  ['a sort of a million refs by version', 'refs-1m', 'refs(sort: ["version:refname"]) { nodes { name } }'],
  ['a blame', 'real', onHead('blame(path: "diff.c") { ranges { age } }')],
  [
    'a search with no literal part',
    'real',
    onHead('grep(query: { pattern: "[a-f]{9}[g-z]{3}", regex: true }) { totalCount }'),
  ],
  ['a `-G` through history', 'real', onHead('history(changedLines: "x[a-z]+alloc", first: 100) { nodes { oid } }')],
  ['a verify', 'refs-1m', 'verify { ok }'],
];

/** How long a small query takes, asked again and again, while a heavy one runs. */
export async function responsiveness(options) {
  startTable('A small query beside heavy work', ['While the server does', 'Which takes, ms', '99th percentile, ms']);
  for (const [title, repository, fields] of HEAVY_WORK) {
    const path = pathOf(repository, options);
    if (!path) continue;
    await withPackgate([path, pathOf('project', options)], async ({ ask }) => {
      await ask(SMALL_QUERY);
      const times = [];
      let isRunning = true;
      const heavy = ask(`{ repository(name: "${nameOf(path)}") { ${fields} } }`).finally(() => (isRunning = false));
      const probe = async () => {
        while (isRunning) times.push((await ask(SMALL_QUERY)).milliseconds);
      };
      const [{ milliseconds }] = await Promise.all([heavy, probe()]);
      const slowest = times.sort((a, b) => a - b)[Math.ceil(times.length * 0.99) - 1];
      printRow([title, figure(milliseconds), against(slowest, { atMost: 50 })]);
    });
  }
}
