// Joins the command and the libraries that every start loads into a few files in dist/cli. Node takes most of a
// second to find and load their thousand modules one by one.
import { rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { licensesOf } from './licenses.js';

/** Those that are loaded on first use, or that load files of their own. */
const LEFT_OUT = [
  '@graphql-yoga/render-graphiql',
  'fuzzysort',
  'jose',
  'mime',
  'openpgp',
  'pino',
  'pino-pretty',
  're2js',
  'sshpk',
];

rmSync('dist/cli', { recursive: true });
const { metafile } = await build({
  entryPoints: ['src/cli/main.ts'],
  // At the depth of the sources that find `schema/` and `package.json` from their own place.
  outdir: 'dist/cli',
  bundle: true,
  splitting: true,
  external: LEFT_OUT,
  platform: 'node',
  format: 'esm',
  // graphql-js as a module: each of its CommonJS exports is behind two getters.
  mainFields: ['module', 'main'],
  target: 'node20',
  metafile: true,
  // Otherwise graphql-js looks for a second copy of itself in every test of a type.
  define: { 'process.env.NODE_ENV': '"production"' },
  // For the libraries that are CommonJS.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module';\nconst require = requireFrom(import.meta.url);",
  },
});

writeFileSync('dist/cli/LICENSES.txt', licensesOf(metafile));
