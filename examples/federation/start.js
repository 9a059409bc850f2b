import { readFileSync } from 'node:fs';
import { runExample, runPackgate, startPackgate } from '../support/packgate.js';
import { buildsResolvers, buildsSdl } from './builds.js';
import { serveGateway, serveSubgraph } from './servers.js';

await runExample(4100, async ({ paths, port }) => {
  const packgate = await startPackgate(['--no-node-fields', ...paths]);
  const builds = await serveSubgraph(buildsSdl, buildsResolvers());
  const subgraphs = [
    { name: 'packgate', url: packgate.url.href, sdl: runPackgate(['schema', '--subgraph', '--no-node-fields']) },
    { name: 'builds', url: builds.url, sdl: buildsSdl },
  ];
  const defaultQuery = readFileSync(new URL('tour.graphql', import.meta.url), 'utf8');
  const gateway = await serveGateway(subgraphs, { port, defaultQuery });

  for (const { name, url } of subgraphs) console.log(`Subgraph ${name}: ${url}`);
  console.log(`Open ${gateway.url}`);
});
