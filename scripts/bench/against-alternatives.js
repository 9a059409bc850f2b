import { Git, withPackgate, withServer } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';
import { gitPageOfBranches, pageOfBranches, requestsASecond } from './throughput.js';

const ALTERNATIVES = [
  { script: 'git-process', title: 'runs `git` for each request', atLeast: 10 },
  { script: 'isomorphic-git', title: 'isomorphic-git', atLeast: 10 },
  { script: 'cat-file', title: 'keeps `git cat-file --batch` open', atLeast: 2 },
  { script: 'constant', title: 'returns constant data', atLeast: 0.5 },
];

export async function againstAlternatives(options) {
  const path = pathOf('project', options);
  const page = gitPageOfBranches(new Git(options.git, path), 30);
  const measure = (server, expected) => requestsASecond(server, pageOfBranches(30), ['project'], expected);

  startTable('Against the alternatives', ['Server', 'Requests a second', "Packgate's, as a multiple"]);
  const ours = await withPackgate([path], (server) => measure(server, page));
  printRow(['Packgate', figure(ours), '']);
  for (const { script, title, atLeast } of ALTERNATIVES) {
    const theirs = await withServer(`alternatives/${script}.js`, [options.git, path], (server) =>
      measure(server, script === 'constant' ? undefined : page),
    );
    printRow([title, figure(theirs), against(ours / theirs, { atLeast })]);
  }
}
