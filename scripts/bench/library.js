import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { Git, median, range, scriptPath } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';

export function library(options) {
  if (!options.real) return;
  // libgit2 refuses a partial clone, which `real` may be.
  const [path, warmUp] = ['real-clone', options.second ? 'second' : 'project'].map((name) => pathOf(name, options));
  const oids = [warmUp, path].map((each) => new Git(options.git, each).lines(['rev-list', '-20000', 'HEAD']));
  const [ours, theirs] = ['packgate', 'libgit2'].map((reader) => {
    const run = () =>
      execFileSync(process.execPath, [scriptPath('read-commits.js'), reader, warmUp, path], {
        input: JSON.stringify(oids),
      });
    const rounds = range(options.rounds).map(() => JSON.parse(run()));
    return { milliseconds: median(rounds.map((round) => round.milliseconds)), digest: rounds[0].digest };
  });
  assert.equal(ours.digest, theirs.digest);
  startTable('Reading 20,000 commits as a library', ['`packgate/git`, ms', 'libgit2, ms', 'Ratio']);
  printRow([
    figure(ours.milliseconds),
    figure(theirs.milliseconds),
    against(ours.milliseconds / theirs.milliseconds, { atMost: 0.6 }),
  ]);
}
