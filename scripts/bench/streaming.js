import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { withPackgate, withServer } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';

const STALL_MILLISECONDS = 3000;

export async function streaming(options) {
  const paths = ['refs-1m', 'refs-50k'].map((name) => pathOf(name, options));
  const measure = (stall) =>
    withPackgate(paths, async (server) => {
      await streamRefs(server, 'refs-50k');
      const before = server.memory().now;
      const result = await streamRefs(server, 'refs-1m', stall);
      assert.equal(result.count, 1_001_001);
      return { ...result, added: server.memory().peak - before };
    });
  const [ours, stalled] = [await measure(0), await measure(STALL_MILLISECONDS)];
  const constant = await withServer('alternatives/constant.js', ['--stream'], (server) => streamRefs(server, ''));

  startTable('Streaming a million refs', ['Measure', 'Figure']);
  printRow(['First item, ms', against(ours.firstItem, { atMost: 50 })]);
  printRow(['All, ms', figure(ours.milliseconds)]);
  printRow([
    "All, as a multiple of Yoga's for constant data",
    against(ours.milliseconds / constant.milliseconds, { atMost: 1.5 }),
  ]);
  printRow(['Added memory, MB', against(ours.added, { atMost: 100 })]);
  printRow(['Added memory with a client that stalls, MB', against(stalled.added, { atMost: 100 })]);
}

async function streamRefs({ post }, name, stall = 0) {
  const query = `{ repository(name: "${name}") { refs { all @stream { qualifiedName oid } } } }`;
  const start = performance.now();
  let [count, firstItem, rest] = [0, undefined, ''];
  for await (const chunk of await post(JSON.stringify({ query }), 'multipart/mixed')) {
    const pieces = (rest + chunk).split('"oid"');
    count += pieces.length - 1;
    rest = pieces.at(-1).slice(-4);
    if (count === 0 || firstItem !== undefined) continue;
    firstItem = performance.now() - start;
    await setTimeout(stall);
  }
  return { count, firstItem, milliseconds: performance.now() - start };
}
