import { Command } from 'commander';
import { badInput } from '../git/runtime/errors.js';
import type { ResultPart } from '../graphql/execution/execute-operation.js';
import { createLogger } from './logger.js';
import { onShutdown } from './on-shutdown.js';
import { parseJson } from './parse-json.js';
import { checkQueryArguments, checkVariablesArgument } from './query-arguments.js';
import { PATH_ARGUMENT, readSettings, readUserFile, REPOSITORY_SETTINGS, withSettingFlags } from './read-settings.js';
import { formatJson, writeOutput } from './terminal.js';
import { exitDespitePlugins, withPlugins } from './with-plugins.js';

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
    'allowPrune',
    'allowRefUpdates',
    'identity',
    'gitHooks',
    'hookTimeout',
    'signingKey',
    'lazyFetchOrigins',
    'lazyFetchMaxSize',
    'lazyFetchTimeout',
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
  const input = { text: readArgument(source), variables: { ...variables }, operationName: flags.operationName };
  const logger = await createLogger(settings, process.stderr);
  const result = await withPlugins(
    settings,
    'server/run-query.js',
    () => import('../server/run-query.js'),
    ({ runQuery }, extensions) => runQuery(input, settings, extensions, logger, onShutdown),
  );
  // An answer in parts is one line a part.
  if (Symbol.asyncIterator in result) {
    for await (const part of result) if (!(await print(part, 0))) break;
  } else await print(result, 2);
  exitDespitePlugins();
}

function readArgument(argument: string): string {
  return argument === '-' ? readUserFile(0) : argument.startsWith('@') ? readUserFile(argument.slice(1)) : argument;
}

/** False if the reader has gone. */
function print(part: ResultPart, indent: number): Promise<boolean> {
  if (part.errors ?? part.incremental?.some(({ errors }) => errors)) process.exitCode = 1;
  return writeOutput(formatJson(part, indent));
}
