import react from '@vitejs/plugin-react';
import { build, createServer, preview } from 'vite';
import { runExample, startPackgate } from '../support/packgate.js';

await runExample(4300, async ({ paths, port }) => {
  const { origin } = (await startPackgate(paths)).url;
  // The page and the API share an origin, so Packgate needs no CORS.
  const serving = {
    host: '127.0.0.1',
    port,
    strictPort: true,
    cors: false,
    proxy: { '/graphql': { target: origin }, '/raw/': { target: origin } },
  };
  /** @type {import('vite').InlineConfig} */
  const config = {
    root: import.meta.dirname,
    plugins: [react()],
    logLevel: 'warn',
    build: { chunkSizeWarningLimit: 1000 },
    server: serving,
    preview: serving,
  };

  const isDevelopment = process.env.NODE_ENV === 'development';
  if (!isDevelopment) await build(config);
  const server = isDevelopment ? await (await createServer(config)).listen() : await preview(config);
  console.log(`Open ${server.resolvedUrls?.local[0]}`);
});
