import { Git, range, withPackgate, withServer } from './measure.js';
import { figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';
import { gitPageOfBranches, pageOfBranches, requestsASecond } from './throughput.js';

const SMALL_CACHE = ['--cache-size', '32MB'];

export async function scaling(options) {
  const path = pathOf('project', options);
  const git = new Git(options.git, path);
  startTable('Workers', ['Branches in a page', 'Requests a second with one', 'With two', 'Ratio']);
  for (const count of [30, 200]) {
    const measure = (workers) =>
      withPackgate([path, '--workers', workers], (server) =>
        requestsASecond(server, pageOfBranches(count), ['project'], gitPageOfBranches(git, count)),
      );
    const [one, two] = [await measure('1'), await measure('2')];
    printRow([count, figure(one), figure(two), figure(two / one)]);
  }

  const folder = pathOf('projects-1k', options);
  const names = range(1000).map((index) => `p${index}`);
  const measure = (server) => requestsASecond(server, pageOfBranches(30), names, gitPageOfBranches(git, 30));
  startTable('1,000 repositories at random', ['Server', 'Requests a second', 'Peak MB']);
  for (const [title, flags] of [
    ['Packgate', []],
    ['Packgate with a cache of 32 MB', SMALL_CACHE],
  ]) {
    await withPackgate([folder, ...flags], async (server) => {
      printRow([title, figure(await measure(server)), figure(server.memory().peak)]);
    });
  }
  const theirs = await withServer('alternatives/git-process.js', [options.git, folder], measure);
  printRow(['runs `git` for each request', figure(theirs), '']);
}
