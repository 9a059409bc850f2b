// Replays the conformance cases of ../shared (or CONFORMANCE_FOLDER) against a fresh server. Arguments go to the
// replaying tool: --suite NAME, --name TEXT, --verbose.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { gunzipSync, gzipSync } from 'node:zlib';

// Git 2.55 makes the first comparison of a formatted date by its time and the others by its text, so these cases hold
// lists that are not sorted. Packgate sorts by the text throughout: see docs/refs.md.
const UNSORTED_IN_GIT = [
  'packed: --sort=creatordate:format:%H',
  'commit-graph: --sort=creatordate:format:%H',
  'sha256: --sort=creatordate:format:%H (from the end)',
];

const shared = resolve(process.env.CONFORMANCE_FOLDER ?? '../shared');
if (!existsSync(join(shared, 'tools/conform.mjs'))) {
  console.log('The conformance cases are not at hand; skipped.');
  process.exit(0);
}

const folder = mkdtempSync(join(tmpdir(), 'packgate-conformance-'));
execFileSync('tar', ['xzf', join(shared, 'conformance/repositories.tar.gz'), '-C', folder]);
const cases = JSON.parse(gunzipSync(readFileSync(join(shared, 'conformance/cases.json.gz'))));
const casesFile = join(folder, 'cases.json.gz');
writeFileSync(casesFile, gzipSync(JSON.stringify(cases.filter(({ name }) => !UNSORTED_IN_GIT.includes(name)))));
console.log(`Left out, because Git's recorded answer is not sorted:\n  ${UNSORTED_IN_GIT.join('\n  ')}`);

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
  const replay = spawn(
    process.execPath,
    [join(shared, 'tools/conform.mjs'), url, '--cases', casesFile, ...process.argv.slice(2)],
    {
      stdio: 'inherit',
    },
  );
  replay.on('exit', (status) => {
    process.exitCode = status ?? 1;
    server.kill();
  });
}
rmSync(folder, { recursive: true, force: true });
