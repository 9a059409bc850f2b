import { configuredPath, expandedPath } from '../../config/config-path.js';
import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import { GitError, quoted } from '../../runtime/errors.js';
import { decodeUtf8, toBuffer } from '../../text/bytes.js';
import type { RepositoryView } from '../../view/repository-view.js';
import type { Quarantine } from '../../write/quarantine.js';
import type { RefChange, Writer } from '../writer.js';
import { runHook, type HookRun } from './run-hook.js';

/** Those that can stop a change. */
const GUARDS = ['pre-receive', 'update', 'reference-transaction'] as const;

type HookName = (typeof GUARDS)[number] | 'post-receive' | 'post-update';

/** A repository's hooks, in the order of a push (githooks). Making it throws if one would be passed over in silence. */
export class Hooks {
  readonly #paths = new Map<HookName, FilePath>();

  constructor(private readonly writer: Writer) {
    const { view, hooks } = writer;
    if (hooks.mode === 'ignore') return;
    requireNoConfiguredHook(view);
    const folder = hooksFolder(view);
    for (const name of hooks.mode === 'run' ? ([...GUARDS, 'post-receive', 'post-update'] as const) : GUARDS) {
      const stats = statIfPresent(folder.child(name));
      if (!stats?.isFile() || (process.platform !== 'win32' && (stats.mode & 0o111) === 0)) continue;
      if (hooks.mode === 'refuse') throw passedOver(`a ${name} hook`, '"run" or "ignore"');
      this.#paths.set(name, folder.child(name));
    }
  }

  async beforeLocking(changes: readonly RefChange[], quarantine: Quarantine): Promise<void> {
    const pushed = pushedOf(changes);
    if (pushed.length > 0) await this.#ask('pre-receive', { args: [], input: inputOf(pushed) }, quarantine);
    for (const { name, before, after } of pushed) {
      await this.#ask('update', { args: [decodeUtf8(name), before, after] }, quarantine);
    }
    await this.#ask('reference-transaction', { args: ['preparing'], input: inputOf(changes) }, quarantine);
  }

  whileLocked(changes: readonly RefChange[], quarantine: Quarantine): Promise<void> {
    return this.#ask('reference-transaction', { args: ['prepared'], input: inputOf(changes) }, quarantine);
  }

  afterAbort(changes: readonly RefChange[]): Promise<void> {
    return this.#tell('reference-transaction', { args: ['aborted'], input: inputOf(changes) });
  }

  async afterChange(changes: readonly RefChange[]): Promise<void> {
    await this.#tell('reference-transaction', { args: ['committed'], input: inputOf(changes) });
    const pushed = pushedOf(changes);
    if (pushed.length === 0) return;
    await this.#tell('post-receive', { args: [], input: inputOf(pushed) });
    await this.#tell('post-update', { args: pushed.map(({ name }) => decodeUtf8(name)) });
  }

  async #ask(name: HookName, run: HookRun, quarantine: Quarantine): Promise<void> {
    const path = this.#paths.get(name);
    if (!path) return;
    const { signal } = this.writer.pacer;
    quarantine.ensureFolder();
    const failure = await runHook(this.writer, path, { quarantine: quarantine.folder, signal, ...run });
    signal?.throwIfAborted();
    if (failure !== undefined) throw new GitError('FORBIDDEN', `The ${name} hook refused the change. ${failure}`);
  }

  /** It runs even if the caller has gone. */
  async #tell(name: HookName, run: HookRun): Promise<void> {
    const path = this.#paths.get(name);
    const failure = path && (await runHook(this.writer, path, run));
    if (failure !== undefined) this.writer.warn?.(`The ${name} hook failed. ${failure}`);
  }
}

function hooksFolder({ config, layout: { gitFolder, commonFolder } }: RepositoryView): FilePath {
  const configured = config.string('core.hookspath');
  if (configured === undefined) return commonFolder.child('hooks');
  const path = configured.replace(/^:\(optional\)/, '');
  // Only Git knows where it is installed, and it can look up more users than Node can.
  if (path.startsWith('%(prefix)/') || (path.startsWith('~') && !expandedPath(path, gitFolder)))
    throw passedOver('a core.hooksPath that Packgate cannot follow', '"ignore"');
  return configuredPath(configured, gitFolder) ?? commonFolder.child('hooks');
}

/** No push can change where HEAD points, so only `reference-transaction` knows how to read that. */
function pushedOf(changes: readonly RefChange[]): RefChange[] {
  return changes.filter(({ name }) => name !== 'HEAD');
}

function inputOf(changes: readonly RefChange[]): Buffer {
  return toBuffer(changes.map(({ name, before, after }) => `${before} ${after} ${name}\n`).join(''));
}

/** `hook.<name>.command` is a line for a shell. */
function requireNoConfiguredHook({ config }: RepositoryView): void {
  for (const name of config.subsections('hook')) {
    const events = config.strings(`hook.${name}.event`);
    // An empty value clears those before it.
    const guard = GUARDS.find((each) => events.includes(each, events.lastIndexOf('') + 1));
    if (guard && config.boolean(`hook.${name}.enabled`) !== false)
      throw passedOver(
        `the ${guard} hook ${quoted(decodeUtf8(name))} in its config, and those are never run`,
        '"ignore"',
      );
  }
}

function passedOver(what: string, modes: string): GitError {
  return new GitError('FORBIDDEN', `The repository has ${what}. To write to it, set gitHooks to ${modes}.`);
}
