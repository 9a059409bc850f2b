import { execFileSync } from 'node:child_process';
import { median, scriptPath } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { isAvailable } from './repositories.js';
import { ROWS } from './rows.js';

/** The default cache budget, and 200 MB. */
const MOST_MEGABYTES = 456;

const firstTarget = (gitMilliseconds) => (gitMilliseconds > 50 ? 1 : 1.5);

export function againstGit(options) {
  startTable('Against Git', ['Repository', 'Request', 'Against', 'Git, ms', 'First', 'Worst', 'Again', 'Peak MB']);
  for (const [index, { repository, request, ...row }] of ROWS.entries()) {
    if (!isAvailable(repository, options) || !`${repository} ${request}`.includes(options.row)) continue;
    const output = execFileSync(process.execPath, [scriptPath('measure-row.js'), JSON.stringify({ index, options })], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const { git, firsts, again, memory } = JSON.parse(output);
    printRow([
      repository,
      request,
      `\`${row.against}\``,
      figure(git),
      against(median(firsts), { atMost: row.first ?? firstTarget(git) }),
      figure(Math.max(...firsts)),
      against(again, { atMost: row.again }),
      memory === null ? '' : against(memory, { atMost: MOST_MEGABYTES }),
    ]);
  }
}
