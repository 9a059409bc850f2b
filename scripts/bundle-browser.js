// Builds the repository browser into dist/browser: its files, and a manifest of what its page must name.
import { writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'esbuild';
import { licensesOf } from './licenses.js';

const ENTRY = 'src/browser/main.tsx';

const { metafile } = await build({
  entryPoints: [ENTRY],
  outdir: 'dist/browser',
  // A name changes with its content, so browsers may keep each file for good.
  entryNames: '[name]-[hash]',
  bundle: true,
  splitting: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
  loader: { '.woff2': 'file', '.svg': 'file' },
  define: { 'process.env.NODE_ENV': '"production"' },
  legalComments: 'none',
  metafile: true,
});

const outputs = Object.entries(metafile.outputs);
const [script, { cssBundle, imports }] = outputs.find(([, { entryPoint }]) => entryPoint === ENTRY);
const manifest = {
  script: basename(script),
  style: basename(cssBundle),
  icon: basename(outputs.find(([path]) => path.endsWith('.svg'))[0]),
  preloads: imports.filter(({ kind }) => kind === 'import-statement').map(({ path }) => basename(path)),
  files: outputs.map(([path]) => basename(path)),
};
writeFileSync('dist/browser/manifest.json', JSON.stringify(manifest));
writeFileSync('dist/browser/LICENSES.txt', licensesOf(metafile));
