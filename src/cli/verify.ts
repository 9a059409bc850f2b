import { Command } from 'commander';
import type { ObjectDirectory } from '../git/odb/object-directory.js';
import type { Problem } from '../git/odb/verify/verification.js';
import { countLoose, packTotals } from '../git/odb/directory-counts.js';
import type { Registry } from '../git/repository/registry.js';
import { verifyRepository } from '../git/repository/verify-repository.js';
import { asGitError } from '../git/runtime/errors.js';
import { Pacer } from '../git/runtime/pacer.js';
import { createRegistry } from '../server/services.js';
import { createLogger } from './logger.js';
import { startProgress } from './progress.js';
import { PATH_ARGUMENT, readSettings, withSettingFlags } from './read-settings.js';
import { printJson, printLine } from './terminal.js';
import { plural } from '../git/text/plural.js';

interface Report {
  readonly repository: string;
  readonly ok: boolean;
  readonly objectsChecked: number;
  readonly problems: readonly Problem[];
}

export function verifyCommand(): Command {
  const command = new Command('verify')
    .description('check every object, pack and index; exit with 1 on damage')
    .argument(...PATH_ARGUMENT)
    .option('--json', 'print one JSON array of reports');
  return withSettingFlags(command, ['cacheSize', 'followLinks']).action(
    async (paths: string[], flags: Record<string, unknown>) => {
      const settings = readSettings(paths, flags);
      const registry = createRegistry(settings, await createLogger(settings, process.stderr));
      const reports: Report[] = [];
      for (const name of registry.survey()) {
        const report = await verify(registry, name);
        if (!report) continue;
        reports.push(report);
        if (!flags.json) printReport(report);
      }
      if (flags.json) printJson(reports);
      if (reports.some(({ ok }) => !ok)) process.exitCode = 1;
    },
  );
}

/** A repository that cannot be opened is a finding too, and the others are still checked. */
async function verify(registry: Registry, name: string): Promise<Report | undefined> {
  const pacer = new Pacer();
  try {
    const repository = registry.open(name);
    if (!repository) return undefined;
    const progress = process.stderr.isTTY
      ? startProgress(name, await expectedCount(repository.odb.local, pacer))
      : undefined;
    const { ok, objectsChecked, problems } = await verifyRepository(repository, pacer, (done) =>
      progress?.update(done),
    ).finally(() => progress?.stop());
    return { repository: name, ok, objectsChecked, problems };
  } catch (error) {
    const { code, message, details } = asGitError(error);
    return {
      repository: name,
      ok: false,
      objectsChecked: 0,
      problems: [{ code: details.fault ?? code, message, file: details.file, oid: details.oid }],
    };
  }
}

/** Only for the progress bar: whatever keeps the objects from being counted, the check itself will report. */
async function expectedCount(source: ObjectDirectory, pacer: Pacer): Promise<number> {
  try {
    return (await pacer.run(countLoose(source))).count + (await pacer.run(packTotals(source))).entries;
  } catch (error) {
    asGitError(error);
    return 0;
  }
}

function printReport({ repository, ok, objectsChecked, problems }: Report): void {
  printLine(
    `${repository}: ${ok ? 'ok' : plural(problems.length, 'problem')}, ${plural(objectsChecked, 'object')} checked`,
  );
  for (const { code, message, oid } of problems)
    printLine(`  ${code} ${message}${oid && !message.includes(oid) ? ` (${oid})` : ''}`);
}
