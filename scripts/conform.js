// Replays the conformance cases of ../shared (or CONFORMANCE_FOLDER) against a fresh server. Arguments go to the
// replaying tool: --suite NAME, --name TEXT, --verbose.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';

const shared = resolve(process.env.CONFORMANCE_FOLDER ?? '../shared');
if (!existsSync(join(shared, 'tools/conform.mjs'))) {
  console.log('The conformance cases are not at hand; skipped.');
  process.exit(0);
}

const folder = mkdtempSync(join(tmpdir(), 'packgate-conformance-'));
execFileSync('tar', ['xzf', join(shared, 'conformance/repositories.tar.gz'), '-C', folder]);

const server = spawn(process.execPath, ['dist/cli/main.js', 'serve', folder, '--port', '0', '--log-level', 'error'], {
  stdio: ['ignore', 'pipe', 'inherit'],
});
process.exitCode = 1;
for await (const line of createInterface(server.stdout)) {
  const url = /http:\/\/[^\s"]+\/graphql/.exec(line)?.[0];
  if (!url) {
    if (line.startsWith('{')) console.error(line);
    continue;
  }
  const replay = spawn(process.execPath, [join(shared, 'tools/conform.mjs'), url, ...process.argv.slice(2)], {
    stdio: 'inherit',
  });
  replay.on('exit', (status) => {
    process.exitCode = status ?? 1;
    server.kill();
  });
}
rmSync(folder, { recursive: true, force: true });
