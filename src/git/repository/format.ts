import type { Config } from '../config/config.js';
import { GitError, quoted } from '../runtime/errors.js';
import { SHA1, SHA256, type HashAlgorithm } from '../hash/hash.js';
import type { RefFormat } from '../refs/ref-store.js';

export interface RepositoryFormat {
  readonly hash: HashAlgorithm;
  readonly refFormat: RefFormat;
}

/** Git honours the first list at format version 0 too, and refuses the second there. */
const EARLY_EXTENSIONS = ['noop', 'preciousobjects', 'partialclone', 'worktreeconfig'];
const VERSION_1_EXTENSIONS = ['noop-v1', 'objectformat', 'refstorage', 'relativeworktrees', 'submodulepathconfig'];

/** What the `config` file itself, without its includes, says about how everything else is stored. */
export function readFormat(config: Config): RepositoryFormat {
  const key = 'core.repositoryformatversion';
  const version = config.string(key) === undefined ? undefined : (config.integer(key) ?? Infinity);
  if (version === undefined) return { hash: SHA1, refFormat: 'files' };
  if (version > 1) throw unsupported(`the format version ${quoted(config.string(key) ?? '')}`);
  for (const entry of config.entries) {
    const name = /^extensions\.(.*)$/s.exec(entry.key)?.[1];
    if (name === undefined || EARLY_EXTENSIONS.includes(name)) continue;
    const isKnown = VERSION_1_EXTENSIONS.includes(name);
    if (version === 1 && !isKnown) throw unsupported(`the extension ${quoted(name)}`);
    if (version < 1 && isKnown) throw unsupported(`the extension ${quoted(name)} at format version 0`);
  }

  const objectFormat = config.string('extensions.objectformat') ?? SHA1.name;
  const hash = [SHA1, SHA256].find(({ name }) => name === objectFormat);
  if (!hash) throw unsupported(`the object format ${quoted(objectFormat)}`);
  const refFormat = config.string('extensions.refstorage') ?? 'files';
  // A location may follow the format's name, and could be an absolute path.
  if (refFormat !== 'files' && refFormat !== 'reftable')
    throw unsupported(`the ref storage ${quoted(refFormat.replace(/:.*/s, ':…'))}`);
  return { hash, refFormat };
}

function unsupported(what: string): GitError {
  return new GitError('UNSUPPORTED_FORMAT', `The repository uses ${what}, which Packgate cannot read.`, {
    file: 'config',
  });
}
