import { Command, InvalidArgumentError, Option } from 'commander';
import { parsePathspecs } from '../git/diff/pathspec.js';
import { SCAN_EVERYTHING } from '../git/lists/listing.js';
import { searchRepositories } from '../git/repository/across-repositories.js';
import { requireCommit } from '../git/revisions/resolve-revision.js';
import { asGitError, type GitError } from '../git/runtime/errors.js';
import { Pacer } from '../git/runtime/pacer.js';
import { Pattern } from '../git/search/pattern.js';
import { encodeUtf8 } from '../git/text/bytes.js';
import { createServices } from '../server/services.js';
import { createLogger } from './logger.js';
import { MatchPrinter } from './print-matches.js';
import { PATH_ARGUMENT, readSettings, REPOSITORY_SETTINGS, withSettingFlags } from './read-settings.js';
import { printable } from './terminal.js';

/** Git's. */
const EXIT = { found: 0, notFound: 1, failure: 128, usage: 129 };
const MOST_CONTEXT_LINES = 100;

interface Flags extends Record<string, unknown> {
  readonly regex?: boolean;
  readonly fixedStrings?: boolean;
  readonly ignoreCase?: boolean;
  readonly wordRegexp?: boolean;
  readonly revision?: string;
  readonly path?: string[];
  readonly repository?: string[];
  readonly filesWithMatches?: boolean;
  readonly count?: boolean;
  readonly quiet?: boolean;
  readonly context?: number;
  readonly beforeContext?: number;
  readonly afterContext?: number;
  readonly color: 'always' | 'never' | 'auto';
}

export function grepCommand(): Command {
  const another = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  const command = new Command('grep')
    .description('search the files of one or many repositories; exit with 0 on a match, 1 on none, 128 on an error')
    .argument('<pattern>', 'plain text; put -- before one that starts with a dash')
    .argument(...PATH_ARGUMENT)
    .option('-E, --regex', 'the pattern is a regular expression, in RE2 syntax')
    .addOption(new Option('-F, --fixed-strings', 'the pattern is plain text, as it is by default').conflicts('regex'))
    .option('-i, --ignore-case', 'match either case')
    .option('-w, --word-regexp', 'match only whole words')
    .option('-r, --revision <revision>', 'what to search in each repository (default: HEAD)')
    .option('-p, --path <pathspec>', 'search only these files; may be repeated', another)
    .option('--repository <glob>', 'search only the repositories with such a name; may be repeated', another)
    .option('-l, --files-with-matches', 'print only the names of the files')
    .option('-c, --count', 'print how many lines match in each file')
    .option('-q, --quiet', 'print nothing, and stop at the first match')
    .option('-n, --line-number', 'print line numbers, as it does anyway')
    .option('-A, --after-context <lines>', 'print so many lines below each match', lineCount)
    .option('-B, --before-context <lines>', 'and above it', lineCount)
    .option('-C, --context <lines>', 'and on both sides', lineCount)
    .addOption(
      new Option('--color [when]', 'colour the output')
        .choices(['always', 'never', 'auto'])
        .default('auto')
        .preset('always'),
    )
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT.usage));
  return withSettingFlags(command, [...REPOSITORY_SETTINGS, 'lazyFetchOrigins']).action(
    (pattern: string, paths: string[], flags: Flags) =>
      grep(pattern, paths, flags).catch((error: unknown) => fail(asGitError(error))),
  );
}

function lineCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MOST_CONTEXT_LINES) return Number(text);
  throw new InvalidArgumentError(`It must be a number from 0 to ${MOST_CONTEXT_LINES}.`);
}

function fail({ message }: GitError): void {
  process.stderr.write(`packgate: ${printable(message)}\n`);
  process.exitCode = EXIT.failure;
}

async function grep(text: string, servedPaths: string[], flags: Flags): Promise<void> {
  const { regex, ignoreCase, wordRegexp: wholeWord, revision, context = 0, color } = flags;
  const pattern = await Pattern.compile({ pattern: text, regex, ignoreCase, wholeWord }, 'The pattern');
  const paths = (flags.path ?? []).map(encodeUtf8);
  parsePathspecs(paths);
  const settings = readSettings(servedPaths, flags);
  const { registry } = createServices(settings, await createLogger(settings, process.stderr));
  const [first = '', ...others] = registry.survey();
  const pacer = new Pacer();
  // Among many, a repository that lacks the revision is passed over. Alone, that is a slip.
  const only = others.length === 0 && revision !== undefined ? registry.open(first) : undefined;
  if (only && revision !== undefined) await requireCommit(only, revision, '--revision', pacer);

  const printer = new MatchPrinter(pacer, {
    shows: flags.count ? 'counts' : flags.filesWithMatches ? 'files' : 'lines',
    namesRepositories: others.length > 0,
    before: flags.beforeContext ?? context,
    after: flags.afterContext ?? context,
    isColoured: color === 'always' || (color === 'auto' && process.stdout.isTTY && process.stdout.hasColors()),
  });
  const selection = { registry, isGranted: () => true, globs: flags.repository, onFailure: fail };
  let isFound = false;
  for await (const batch of searchRepositories(selection, revision ?? 'HEAD', { pattern, paths }, pacer).scan(
    SCAN_EVERYTHING,
  )) {
    isFound = true;
    if (flags.quiet || !(await printer.print(batch))) break;
  }
  await printer.finish();
  process.exitCode ??= isFound ? EXIT.found : EXIT.notFound;
}
