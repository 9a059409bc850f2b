import { parseOid, type Oid } from '../hash/hash.js';
import { momentOf, toActor, type Actor } from '../objects/actor.js';
import { directRef, symbolicRef, type Ref, type RefStore } from '../refs/ref-store.js';
import { badInput, GitError, quoted } from '../runtime/errors.js';
import type { ByteString } from '../text/bytes.js';
import { openWorkspace, type Workspace } from '../view/workspace.js';
import { foldersOf, isLogged, quotedName, requireFreeName, type RefEdit } from '../write/refs/ref-edit.js';
import { Policy } from './policy.js';
import { BRANCHES, requireWritableName } from './ref-names.js';
import type { RefChange, Writer } from './writer.js';

const LONGEST_SYMBOLIC_CHAIN = 5;

/** A ref that the writer may touch, as it was when the draft read it. */
export interface OpenRef {
  /** The ref that holds the value, after any symbolic refs. */
  readonly name: ByteString;
  readonly oid: Oid | undefined;
  /** The symbolic refs that lead to it, from the one that was asked for. */
  readonly aliases: readonly Ref[];
}

/** One attempt at a change: new objects and moves of refs, of which nothing is on the disk yet. */
export class Draft {
  readonly workspace: Workspace;
  readonly committer: Actor;
  readonly policy: Policy;
  /** The refs of all worktrees, hidden ones too. */
  readonly store: RefStore;
  readonly edits = new Map<ByteString, RefEdit>();
  readonly changes: RefChange[] = [];
  readonly #named = new Set<ByteString>();

  constructor(readonly writer: Writer) {
    const { view } = writer;
    this.committer = toActor(writer.committer, momentOf(new Date()), 'committer');
    this.workspace = openWorkspace(view);
    this.store = view.openRefStore(view.layout.commonFolder);
    this.policy = new Policy(writer, this.store);
  }

  /** `expected` is the oid that it must have, or all zeros if it must not exist. */
  open(fullName: ByteString, expected?: string): OpenRef {
    const aliases: Ref[] = [];
    for (let name = fullName; aliases.length < LONGEST_SYMBOLIC_CHAIN;) {
      // The target of a symbolic ref may be hidden, so errors name what was asked for.
      this.policy.requireAccess(name, fullName);
      requireWritableName(name);
      const stored = this.store.read(name);
      if (stored?.target === undefined) {
        if (expected !== undefined) requireValue(fullName, stored?.oid, this.parseOid(expected));
        return { name, oid: stored?.oid, aliases };
      }
      aliases.push(stored);
      name = stored.target;
    }
    throw badInput(`${quotedName(fullName)} is a symbolic ref that leads to no ref.`);
  }

  /** Undefined for all zeros. */
  parseOid(text: string): Oid | undefined {
    const { hash } = this.writer.view;
    const oid = parseOid(hash, text);
    if (/^0{40}(?:0{24})?$/.test(text)) return undefined;
    if (oid === undefined)
      throw badInput(`${quoted(text)} is no ${hash.name} object name, as this repository has them.`);
    return oid;
  }

  /** For an object, so all zeros will not do. */
  requireOid(text: string): Oid {
    const oid = this.parseOid(text);
    if (oid === undefined) throw badInput('All zeros names no object.');
    return oid;
  }

  async move({ name, oid: before, aliases }: OpenRef, after: Oid, { force = false } = {}): Promise<void> {
    const { view } = this.workspace;
    const { type } = view.objects.findHeader(after) ?? {};
    if (type === undefined) throw badInput(`${quotedName(name)} cannot point at ${after}: there is no such object.`);
    const logged = before === after ? undefined : ([before ?? view.hash.nullOid, after] as const);
    if (logged) {
      await this.policy.requireMove(this.workspace, name, before, after, force);
      // A symbolic branch is a branch too, wherever it leads.
      const branch = name.startsWith(BRANCHES) ? undefined : aliases.find((alias) => alias.name.startsWith(BRANCHES));
      if (branch) await this.policy.requireMove(this.workspace, branch.name, before, after, force);
      if (before === undefined) requireFreeName(view, this.store, name);
      this.changes.push({ name, before: logged[0], after });
    }
    const { oid: peeled } = view.objects.peel(after);
    this.#edit({ name, before: this.#valueOf(name, before), after: directRef(name, after, peeled), logged });
    for (const alias of aliases) this.hold(alias, logged);
    const head = this.store.read('HEAD');
    if (logged && head?.target === name && isLogged(view, this.store, 'HEAD')) this.hold(head, logged);
  }

  /** A symbolic ref goes itself, and leaves its target. */
  delete({ name: target, oid, aliases: [alias] }: OpenRef): void {
    const { nullOid } = this.writer.view.hash;
    const name = alias?.name ?? target;
    const before = alias ?? this.#valueOf(name, oid);
    if (before) {
      this.policy.requireDelete(name);
      this.changes.push({ name, before: oid ?? nullOid, after: nullOid });
    }
    this.#edit({ name, before, after: undefined });
    // The policy has gone by where HEAD points.
    const head = this.store.read('HEAD');
    if (before && head && name.startsWith(BRANCHES)) this.hold(head);
  }

  /** The change goes through only if this ref is still as it was read. */
  hold(ref: Ref, logged?: RefEdit['logged']): void {
    const known = this.edits.get(ref.name);
    if (this.#named.has(ref.name)) throw namedTwice(ref.name);
    this.edits.set(ref.name, { name: ref.name, before: ref, after: ref, logged: logged ?? known?.logged });
  }

  /** For HEAD, which `open` does not take. */
  pointHead(branch: OpenRef & { readonly oid: Oid }): void {
    const { view } = this.writer;
    const { nullOid } = view.hash;
    const before = this.store.read('HEAD');
    this.hold(directRef(branch.name, branch.oid));
    if (before?.target === branch.name) return;
    const logged = [view.refs.resolve('HEAD')?.oid ?? nullOid, branch.oid] as const;
    this.#edit({ name: 'HEAD', before, after: symbolicRef('HEAD', branch.name), logged });
    const shown = before?.target === undefined ? (before?.oid ?? nullOid) : `ref:${before.target}`;
    this.changes.push({ name: 'HEAD', before: shown, after: `ref:${branch.name}` });
  }

  /** As in Git, a ref and another below it cannot change together, even if one of them goes. */
  requireNoNesting(): void {
    for (const name of this.#named) {
      const folder = foldersOf(name).find((each) => this.#named.has(each));
      if (folder === undefined) continue;
      throw badInput(
        `${quotedName(folder)} and ${quotedName(name)} cannot change together, as one is the other's folder.`,
      );
    }
  }

  close(): void {
    this.workspace.close();
    this.store.release();
  }

  #edit(edit: RefEdit): void {
    if (this.edits.has(edit.name)) throw namedTwice(edit.name);
    this.#named.add(edit.name);
    this.edits.set(edit.name, edit);
  }

  #valueOf(name: ByteString, oid: Oid | undefined): Ref | undefined {
    return oid === undefined ? undefined : directRef(name, oid);
  }
}

function requireValue(name: ByteString, actual: Oid | undefined, expected: Oid | undefined): void {
  if (actual === expected) return;
  const state = actual === undefined ? 'does not exist' : expected === undefined ? 'already exists' : `is at ${actual}`;
  const wanted = expected === undefined ? 'be absent' : `point to ${expected}`;
  throw new GitError('STALE_DATA', `Expected ${quotedName(name)} to ${wanted}, but it ${state}.`);
}

function namedTwice(name: ByteString): GitError {
  return badInput(`${quotedName(name)} is named twice, directly or through a symbolic ref.`);
}
