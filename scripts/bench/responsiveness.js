import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { HEAVY_REQUESTS } from './heavy-requests.js';
import { Git, nameOf, withPackgate } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { isAvailable, pathOf } from './repositories.js';

const SMALL_QUERY = '{ repository(name: "project") { refs(first: 10) { nodes { name target { type } } } } }';
const WARM_UP_QUERIES = 500;

/** How long a small query takes, asked again and again, while a heavy one runs. */
export async function responsiveness(options) {
  const columns = ['While the server does', 'Which takes, ms', '99th percentile, ms', 'Longest, ms'];
  startTable('A small query beside heavy work', columns);
  for (const [title, repository, heavy] of HEAVY_REQUESTS) {
    if (!isAvailable(repository, options) || !title.includes(options.row)) continue;
    const source = pathOf(repository, options);
    const copy = heavy.isWriting && mkdtempSync(join(options.folder, 'copy-'));
    try {
      if (copy) cpSync(source, copy, { recursive: true });
      const path = copy || source;
      const flags = copy ? ['--allow-writes'] : [];
      const { milliseconds, data, times } = await withPackgate([path, pathOf('project', options), ...flags], (server) =>
        timeBeside(server, heavy, nameOf(path)),
      );
      assert.deepEqual(heavy.actual?.(data.repository), heavy.expected?.(new Git(options.git, path)), title);
      const percentile = times.sort((a, b) => a - b)[Math.ceil(times.length * 0.99) - 1];
      printRow([title, figure(milliseconds), against(percentile, { atMost: 25 }), figure(times.at(-1))]);
    } finally {
      if (copy) rmSync(copy, { recursive: true });
    }
  }
}

async function timeBeside(server, { run, fields }, name) {
  for (let count = 0; count < WARM_UP_QUERIES; count++) await server.ask(SMALL_QUERY);
  const times = [];
  let isRunning = true;
  const probe = async () => {
    while (isRunning) times.push((await server.ask(SMALL_QUERY)).milliseconds);
  };
  const heavy = run?.(server, name) ?? server.ask(`{ repository(name: "${name}") { ${fields} } }`);
  const [result] = await Promise.all([heavy.finally(() => (isRunning = false)), probe()]);
  return { ...result, times };
}
