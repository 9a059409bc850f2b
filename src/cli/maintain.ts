import bytes from 'bytes';
import { Command, InvalidArgumentError } from 'commander';
import type { Progress } from '../git/write/job.js';
import type { Survey } from '../git/maintenance/survey.js';
import { withBorrowers } from '../git/repository/find-borrowers.js';
import { parseDate } from '../git/revisions/parse-date.js';
import type { Registry } from '../git/repository/registry.js';
import { asGitError, badInput } from '../git/runtime/errors.js';
import { Pacer } from '../git/runtime/pacer.js';
import { createRegistry } from '../server/services.js';
import { parseSize } from '../server/settings.js';
import { createLogger } from './logger.js';
import { maintainRepository, type MaintenanceOptions, type TaskReport } from '../git/maintenance/maintain.js';
import { TASKS } from '../git/maintenance/tasks/all-tasks.js';
import { findAbandoned } from '../git/maintenance/stale-locks.js';
import { describeAbandoned } from '../git/maintenance/tasks/stale-locks.js';
import { onShutdown } from './on-shutdown.js';
import { startProgress, type ProgressBar } from './progress.js';
import { PATH_ARGUMENT, readSettings, withSettingFlags } from './read-settings.js';
import { printable, printJson, printLine } from './terminal.js';

const TASK_NAMES = TASKS.map(({ name }) => name);

interface Flags extends Readonly<Record<string, unknown>> {
  readonly task?: string[];
  readonly batchSize?: number;
  readonly freshDeltas?: boolean;
  readonly pathWalk?: boolean;
  readonly expire?: number;
  readonly dryRun?: boolean;
  readonly json?: boolean;
}

type Summary = Pick<Survey, 'looseObjects' | 'packs' | 'bytes' | 'multiPackIndex' | 'bitmap' | 'commitGraph'>;

interface Report {
  readonly repository: string;
  readonly tasks: TaskReport[];
  before?: Summary;
  after?: Summary;
  error?: { readonly code: string; readonly message: string };
}

export function maintainCommand(): Command {
  const command = new Command('maintain')
    .description('pack, index and tidy the storage of repositories; only --task prune drops objects')
    .argument(...PATH_ARGUMENT)
    .option('--task <name>', `run this task, needed or not: ${TASK_NAMES.join(', ')} (repeatable)`, addTasks)
    .option('--batch-size <size>', 'repack in batches: combine packs under this size, or 0 for all', parseBatchSize)
    .option('--fresh-deltas', 'for full-repack and geometric-repack: search every delta anew')
    .option('--path-walk', 'for those too: look for deltas among the versions of one path first')
    .option('--expire <date>', 'for prune: keep what is newer, such as "2 weeks ago" or "now"', parseExpiry)
    .option('--dry-run', 'say what would be done, and change nothing')
    .option('--json', 'print one JSON array of reports');
  return withSettingFlags(command, ['cacheSize', 'followLinks']).action(async (paths: string[], flags: Flags) => {
    const settings = readSettings(paths, flags);
    if (flags.expire !== undefined && !flags.task?.includes('prune')) throw badInput('--expire needs --task prune.');
    const registry = createRegistry(settings, await createLogger(settings, process.stderr));
    const stop = new AbortController();
    onShutdown(() => stop.abort());
    const reports: Report[] = [];
    for (const name of registry.survey()) {
      if (stop.signal.aborted) break;
      reports.push(await maintain(registry, name, flags, stop.signal));
    }
    if (flags.json) printJson(reports);
    if (stop.signal.aborted || reports.some(({ error }) => error)) process.exitCode = 1;
  });
}

function addTasks(text: string, earlier: readonly string[] = []): string[] {
  const names = text.split(',');
  if (names.every((name) => TASK_NAMES.includes(name))) return [...earlier, ...names];
  throw new InvalidArgumentError(`The tasks are ${TASK_NAMES.join(', ')}.`);
}

function parseBatchSize(text: string): number {
  const size = parseSize(text);
  if (size === null) throw new InvalidArgumentError('Give a size such as 500MB.');
  return size;
}

function parseExpiry(text: string): number {
  const seconds = text === 'now' ? Infinity : parseDate(text, Math.floor(Date.now() / 1000));
  if (seconds === undefined) throw new InvalidArgumentError('Give a date such as "2 weeks ago" or 2030-01-31.');
  return seconds;
}

/** A failure ends the work on this repository alone. */
async function maintain(registry: Registry, name: string, flags: Flags, signal: AbortSignal): Promise<Report> {
  const report: Report = { repository: name, tasks: [] };
  const say = flags.json ? (): void => undefined : printLine;
  const { task: tasks, batchSize, freshDeltas, pathWalk, expire, dryRun } = flags;
  let bar: ProgressBar | undefined;
  const progress: Progress = (phase, total) => {
    bar?.stop();
    const started = (bar = startProgress(`  ${phase}`, total));
    return (done) => started.update(done);
  };

  say(name);
  try {
    const view = registry.open(name);
    if (!view) return report;
    const job = { view, pacer: new Pacer(signal), progress: process.stderr.isTTY ? progress : undefined };
    const options: MaintenanceOptions = {
      ...{ tasks, batchSize, freshDeltas, pathWalk, expire, dryRun },
      withBorrowers: (work) => withBorrowers(registry, job, () => true, work),
    };
    const { before, after } = await maintainRepository(job, options, (done) => {
      bar?.stop();
      report.tasks.push(done);
      say(`  ${done.task}: ${done.result ?? `would run, as ${done.reason}`}`);
    });
    [report.before, report.after] = [summaryOf(before), summaryOf(after)];
    if (report.tasks.length === 0) say('  nothing to do');
    const hasRun = report.tasks.length > 0 && !flags.dryRun;
    const columns: Record<string, Summary> = hasRun ? { before, after } : { now: before };
    for (const line of tabulate(columns)) say(line);
    const abandoned = flags.json ? [] : await job.pacer.run(findAbandoned(view));
    if (abandoned.length > 0) say(`  a killed writer left ${describeAbandoned(abandoned)}: run --task stale-locks`);
  } catch (error) {
    bar?.stop();
    const { code, message } = signal.aborted ? { code: 'STOPPED', message: 'Stopped by a signal.' } : asGitError(error);
    report.error = { code, message };
    if (!flags.json) process.stderr.write(`${printable(`packgate: ${name}: ${code} ${message}`)}\n`);
  }
  return report;
}

function summaryOf({ looseObjects, packs, bytes, multiPackIndex, bitmap, commitGraph }: Survey): Summary {
  return { looseObjects, packs, bytes, multiPackIndex, bitmap, commitGraph };
}

function tabulate(columns: Readonly<Record<string, Summary>>): string[] {
  const rows: Record<string, (summary: Summary) => string> = {
    'loose objects': ({ looseObjects }) => looseObjects.toLocaleString('en-US'),
    packs: ({ packs }) => packs.toLocaleString('en-US'),
    size: (summary) => bytes.format(summary.bytes, { unitSeparator: ' ', decimalPlaces: 1 }) ?? '',
    'multi-pack-index': ({ multiPackIndex }) => multiPackIndex,
    bitmap: ({ bitmap }) => bitmap,
    'commit-graph': ({ commitGraph }) => commitGraph,
  };
  const line = (label: string, cells: readonly string[]): string =>
    `  ${label.padEnd(18)}${cells.map((cell) => cell.padEnd(14)).join('')}`.trimEnd();
  return [
    line('', Object.keys(columns)),
    ...Object.entries(rows).map(([label, show]) => line(label, Object.values(columns).map(show))),
  ];
}
