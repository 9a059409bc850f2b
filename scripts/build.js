// Compiles src/ into dist/. With --if-stale, only if a source has changed since the last build.
// Types are checked by `npm run typecheck`, which keeps a first `npm start` quick.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const STAMP = 'dist/.built';

function digestOfSources() {
  const files = ['src', 'schema'].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`),
  );
  const sources = files.filter((file) => /\.(?:tsx?|wat|graphql|css|svg)$/.test(file) && !file.includes('generated'));
  const scripts = ['scripts/bundle-command.js', 'scripts/bundle-browser.js'];
  const digest = createHash('sha256');
  for (const file of ['tsconfig.json', 'package-lock.json', ...scripts, ...sources.sort()])
    digest.update(file).update(readFileSync(file));
  return digest.digest('hex');
}

const digest = digestOfSources();
if (!process.argv.includes('--if-stale') || !existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== digest) {
  rmSync('dist', { recursive: true, force: true });
  await import('./generate.js');
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '--noCheck'], {
    stdio: 'inherit',
  });
  await import('./bundle-command.js');
  await import('./bundle-browser.js');
  chmodSync('dist/cli/main.js', 0o755);
  writeFileSync(STAMP, digest);
}
