import { Command } from 'commander';
import { loadTrustedKeys } from '../git/objects/signatures/trusted-keys.js';
import { badInput } from '../git/runtime/errors.js';
import type { ResultPart } from '../graphql/execution/execute-operation.js';
import { createServices } from '../server/services.js';
import { createLogger } from './logger.js';
import { onShutdown } from './on-shutdown.js';
import { parseJson } from './parse-json.js';
import { checkQueryArguments, checkVariablesArgument } from './query-arguments.js';
import { PATH_ARGUMENT, readSettings, readUserFile, REPOSITORY_SETTINGS, withSettingFlags } from './read-settings.js';
import { formatJson } from './terminal.js';

interface Flags extends Record<string, unknown> {
  readonly variables?: string;
  readonly operationName?: string;
}

export function queryCommand(): Command {
  const command = new Command('query')
    .description('run one query with no server; print JSON, and exit with 1 on errors')
    .argument('<query>', 'the query, @file, or - for standard input')
    .argument(...PATH_ARGUMENT)
    .option('--variables <json>', 'the variables: a JSON object, or @file')
    .option('--operation-name <name>', 'which operation to run, where there are several');
  return withSettingFlags(command, [
    ...REPOSITORY_SETTINGS,
    'plugins',
    'allowWrites',
    'maxInlineSize',
    'maxResponseSize',
    'maxCost',
  ]).action(query);
}

async function query(source: string, paths: string[], flags: Flags): Promise<void> {
  checkQueryArguments(source, paths);
  checkVariablesArgument(flags.variables);
  const settings = readSettings(paths, flags);
  const variables = parseJson(readArgument(flags.variables ?? '{}'), '--variables');
  if (typeof variables !== 'object' || Array.isArray(variables)) throw badInput('--variables must be a JSON object.');
  const text = readArgument(source);
  const services = createServices(settings, await createLogger(settings, process.stderr));
  services.registry.survey();
  await loadTrustedKeys(services.keyFiles);

  const [{ runQuery }, { Cancellation }] = await Promise.all([
    import('../server/run-query.js'),
    import('../graphql/errors.js'),
  ]);
  const controller = new AbortController();
  onShutdown(() => controller.abort(new Cancellation('TIMEOUT', 'Interrupted.')));
  const result = await runQuery(
    { text, variables: { ...variables }, operationName: flags.operationName },
    settings,
    services,
    controller.signal,
  );
  if (!(Symbol.asyncIterator in result)) {
    await print(result, 2);
    return;
  }
  // An answer in parts is one line a part.
  for await (const part of result) if (!(await print(part, 0))) break;
}

function readArgument(argument: string): string {
  return argument === '-' ? readUserFile(0) : argument.startsWith('@') ? readUserFile(argument.slice(1)) : argument;
}

/** Waits for the reader, and gives false if it has gone. */
function print(part: ResultPart, indent: number): Promise<boolean> {
  if (part.errors ?? part.incremental?.some(({ errors }) => errors)) process.exitCode = 1;
  return new Promise((resolve) => process.stdout.write(formatJson(part, indent), (error) => resolve(!error)));
}
