import { fileURLToPath } from 'node:url';
import { runExample, startPackgate } from '../support/packgate.js';

await runExample(4200, async ({ paths, port }) => {
  const plugins = ['fields.js', 'tracing.js'].flatMap((file) => [
    '--plugin',
    fileURLToPath(new URL(file, import.meta.url)),
  ]);
  const { url } = await startPackgate(['--port', String(port), ...plugins, ...paths]);
  console.log(`Open ${url}`);
});
