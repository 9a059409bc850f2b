import { existsSync, statSync } from 'node:fs';
import { badInput, quoted } from '../git/runtime/errors.js';

/** Every operation has a brace, so an argument that names something on disk and has none is a slip. */
export function checkQueryArguments(source: string, paths: readonly string[]): void {
  if (isQuery(source)) {
    const isSplit = source.includes('{') && !source.includes('}') && paths.some((path) => path.includes('}'));
    if (isSplit) throw badInput('The shell has split the query into words. Put it in single quotes.');
    return;
  }
  const exists = existsSync(source);
  if (paths.some((path) => isQuery(path) && !existsSync(path)) || (exists && statSync(source).isDirectory())) {
    const usage = exists ? `The query comes before the path` : 'Put the query first, and in single quotes';
    throw badInput(`${usage}: packgate query '{ … }' ${exists ? quoted(source) : 'PATH'}`);
  }
  if (exists || /\.(?:graphql|gql)$/.test(source)) throw needsAtSign('the query', source);
}

export function checkVariablesArgument(argument: string | undefined): void {
  if (argument !== undefined && !/^(?:@|-$)|\{/.test(argument) && existsSync(argument))
    throw needsAtSign('the variables', argument);
}

function isQuery(argument: string): boolean {
  return argument === '-' || argument.startsWith('@') || argument.includes('{');
}

function needsAtSign(what: string, file: string): Error {
  return badInput(`To read ${what} from a file, put @ before its name: ${quoted(`@${file}`)}.`);
}
