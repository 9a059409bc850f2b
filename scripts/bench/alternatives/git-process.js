// Runs Git for each request.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { branch, serve } from './serve.js';

const [git, path] = process.argv.slice(2);
const isRepository = existsSync(join(path, 'HEAD'));

serve(async ({ refPrefix, sort, first }, name) => {
  const cwd = isRepository ? path : join(path, `${name}.git`);
  const format = '--format=%(refname:lstrip=2)%00%(subject)%00%(authorname)';
  const args = ['for-each-ref', `--sort=${sort[0]}`, `--count=${first}`, format, refPrefix];
  const { stdout } = await promisify(execFile)(git, args, { cwd });
  const lines = stdout.trimEnd().split('\n');
  return { nodes: lines.map((line) => branch(...line.split('\0'))) };
});
