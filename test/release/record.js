// Records what a release answers, for release.test.js: node test/release/record.js FOLDER_OF_THE_BUILT_RELEASE
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join, resolve } from 'node:path';
import { buildSchema, parse, print, visit } from 'graphql';
import { runCleanups } from '../support/cleanup.js';
import * as questions from './questions.js';
import { buildRepositories } from './repositories.js';

const release = resolve(process.argv[2]);
const manifest = JSON.parse(readFileSync(join(release, 'package.json'), 'utf8'));
const load = (path) => import(join(release, 'dist', path));
const folder = buildRepositories();
const run = (args) =>
  execFileSync(process.execPath, [join(release, manifest.bin.packgate), ...args], { cwd: folder, encoding: 'utf8' });

const gateway = (await load('server/index.js')).createGateway({ paths: [folder], allowWrites: true });
const server = createServer(gateway).listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;

async function ask(query) {
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify({ query }) };
  const { data, errors } = await (await fetch(`${origin}/graphql`, request)).json();
  assert.deepEqual(errors, undefined);
  return data;
}

const withoutDescription = (node) => (node.description ? { ...node, description: undefined } : undefined);
const sdl = print(visit(parse(run(['schema'])), { leave: withoutDescription }));
const schema = buildSchema(sdl);
const { parseSettings } = await load('server/settings.js');
const answers = { flags: {}, cursors: [], nodes: [] };

for (const name of ['serve', 'query', 'schema', 'verify', 'maintain']) {
  answers.flags[name] = questions.flagsIn(run([name, '--help']));
}
for (const connection of questions.CONNECTIONS) {
  const { cursor } = (await questions.readEdges(ask, connection, 'first: 2'))[1];
  const around = await questions.readAround(ask, connection, cursor);
  assert(around.before.length > 0 && around.after.length > 0, `${connection} is too short`);
  answers.cursors.push({ cursor, ...around });
}
for (const way of questions.NODES) {
  const { id, __typename } = await questions.follow(ask, way, 'id __typename');
  answers.nodes.push({ id, node: await questions.readNode(ask, schema, id, __typename) });
}
Object.assign(answers, {
  defaults: parseSettings({}),
  settings: questions.SETTINGS.map((settings) => parseSettings(settings)),
  commands: questions.COMMAND_LINES.map((args) => JSON.parse(run(args))),
  routes: await questions.readRoutes(origin),
  metrics: await questions.readMetricNames(origin),
  exports: await questions.readExports(release, manifest),
  library: await questions.readLibrary(await load('git/index.js'), join(folder, 'acme/app')),
  mutations: await questions.runMutations(ask),
});

writeFileSync(new URL('recorded/schema.graphql', import.meta.url), `${sdl}\n`);
writeFileSync(new URL('recorded/answers.json', import.meta.url), JSON.stringify(answers));
await gateway.close();
server.close().closeAllConnections();
await runCleanups();
