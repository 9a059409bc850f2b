import { mergeBases } from '../graph/merge-bases.js';
import type { Oid } from '../hash/hash.js';
import { HiddenRefs } from '../refs/hidden-refs.js';
import type { RefStore } from '../refs/ref-store.js';
import { badInput, GitError } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import type { ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Workspace } from '../view/workspace.js';
import { quotedName } from '../write/refs/ref-edit.js';
import { branchesInUse, chainFrom } from './branches-in-use.js';
import { BRANCHES } from './ref-names.js';
import type { Writer } from './writer.js';

export function isArchived({ config }: RepositoryView): boolean {
  return config.boolean('packgate.archived') ?? false;
}

export function requireNotArchived(view: RepositoryView): void {
  if (isArchived(view))
    throw new GitError('FORBIDDEN', 'The repository is archived, by packgate.archived in its config.');
}

/** What the writer's grant and the repository's config allow, as `git receive-pack` would judge it. */
export class Policy {
  readonly #hiddenFromPushes: HiddenRefs;
  #inUse: ReadonlySet<ByteString> | undefined;

  constructor(
    private readonly writer: Writer,
    private readonly store: RefStore,
  ) {
    const { entries } = writer.view.config;
    const hiding = entries.filter(({ key }) => key === 'transfer.hiderefs' || key === 'receive.hiderefs');
    this.#hiddenFromPushes = new HiddenRefs(hiding.flatMap(({ value }) => value ?? []));
  }

  requireAccess(name: ByteString, shown: ByteString = name): void {
    const { view, mayChange } = this.writer;
    const subject = name === shown ? 'it' : 'the ref that it leads to';
    if (mayChange && !mayChange(name)) throw forbidden(shown, `the push grant does not cover ${subject}`);
    if (view.refs.hidden.has(name) || this.#hiddenFromPushes.has(name)) throw forbidden(shown, `${subject} is hidden`);
    if (view.config.strings('receive.procreceiverefs').some((rule) => isLeftToHook(rule, name)))
      throw forbidden(shown, 'receive.procReceiveRefs leaves it to a hook');
  }

  async requireMove(
    workspace: Workspace,
    name: ByteString,
    before: Oid | undefined,
    after: Oid,
    force: boolean,
  ): Promise<void> {
    const { type } = workspace.view.objects.header(after);
    const isBranch = name.startsWith(BRANCHES);
    if (isBranch && type !== 'commit')
      throw badInput(`The branch ${quotedName(name)} needs a commit, but ${after} is a ${type}.`);
    this.#requireNotInUse(name);
    const isDenied = isBranch && this.#denies('receive.denynonfastforwards');
    if (before === undefined || (force && !isDenied)) return;
    if (await isFastForward(workspace, before, after, this.writer.pacer)) return;
    if (isDenied) throw forbidden(name, 'the update is not a fast-forward, and receive.denyNonFastForwards is set');
    throw badInput(`The update of ${quotedName(name)} is not a fast-forward. To make it all the same, set force.`);
  }

  requireDelete(name: ByteString): void {
    this.#requireNotInUse(name);
    if (name.startsWith(BRANCHES) && this.#denies('receive.denydeletes'))
      throw forbidden(name, 'receive.denyDeletes is set');
    const key = 'receive.denydeletecurrent';
    const { config } = this.writer.view;
    const isAllowed = config.boolean(key) === false || /^(?:warn|ignore)$/i.test(config.string(key) ?? '');
    if (!isAllowed && chainFrom(this.store, this.store.read('HEAD')?.target).includes(name))
      throw forbidden(name, 'it is the default branch, which receive.denyDeleteCurrent protects');
  }

  /** Looks at the worktrees again. */
  requireStillNotInUse(names: readonly ByteString[]): void {
    this.#inUse = undefined;
    for (const name of names) this.#requireNotInUse(name);
  }

  /** Whatever `receive.denyCurrentBranch` says: the worktree's files would no longer match, and Packgate leaves them alone. */
  #requireNotInUse(name: ByteString): void {
    this.#inUse ??= branchesInUse(this.writer.view, this.store);
    if (this.#inUse.has(name)) throw forbidden(name, 'it is checked out in a worktree');
  }

  /** A value that is no boolean counts as set. */
  #denies(key: string): boolean {
    const { config } = this.writer.view;
    return config.boolean(key) ?? config.string(key) !== undefined;
  }
}

/** `!:refs/heads` is for all other refs. `a:refs/for` is for some kinds of change only, but is taken to be for all. */
function isLeftToHook(rule: ByteString, name: ByteString): boolean {
  const [, modifiers = '', prefix = ''] = /^(?:([^:]*):)?(.*?)\/*$/s.exec(rule) ?? [];
  return `${name}/`.startsWith(`${prefix}/`) !== modifiers.includes('!');
}

/** Only between commits. */
async function isFastForward(workspace: Workspace, before: Oid, after: Oid, pacer: Pacer): Promise<boolean> {
  const { view, base, written } = workspace;
  if ([before, after].some((oid) => view.objects.findHeader(oid)?.type !== 'commit')) return false;
  const heads = written.locate(after) ? view.objects.commit(after).parents : [after];
  if (heads.includes(before)) return true;
  for (const head of heads) if ((await mergeBases(base, before, head, pacer)).includes(before)) return true;
  return false;
}

function forbidden(name: ByteString, reason: string): GitError {
  return new GitError('FORBIDDEN', `Cannot change ${quotedName(name)}: ${reason}.`);
}
