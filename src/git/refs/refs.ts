import type { ByteString } from '../text/bytes.js';
import { isEmptyRange, prefixRange, type NameRange } from '../text/name-range.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { markHeadLog, markMentions, type MarkedReflogEntry } from './hidden-reflog.js';
import { HiddenRefs } from './hidden-refs.js';
import { parseWorktreeName, type OtherWorktrees } from './other-worktrees.js';
import { isRootRefName, isValidRefName, SHORT_NAME_RULES } from './ref-name.js';
import { eachOf, type Ref, type RefStore } from './ref-store.js';

/** Git reads at most this many refs to resolve one name, which also ends a loop. */
const LONGEST_SYMBOLIC_CHAIN = 5;

/** What `git for-each-ref` lists by default. */
export const ORDINARY_REFS: NameRange = prefixRange('refs/');

/** A ref that leads to an object name. */
export interface ResolvedRef extends Ref {
  readonly oid: NonNullable<Ref['oid']>;
}

/** A repository's refs, whatever stores them: the one way in, where names are checked and symbolic refs followed. */
export class Refs {
  /** These refs, and the symbolic refs that lead to them, do not exist for anything that reads through here. */
  hidden = HiddenRefs.NONE;

  constructor(
    private readonly store: RefStore,
    private readonly otherWorktrees?: OtherWorktrees,
  ) {}

  /** By full name. A symbolic ref that leads nowhere, such as an unborn HEAD, has no `oid`. */
  lookUp(name: ByteString): Ref | undefined {
    const stored = this.readStored(name);
    return stored && this.#follow(stored);
  }

  /** By full name, if it leads to an object name. */
  resolve(name: ByteString): ResolvedRef | undefined {
    const ref = this.lookUp(name);
    return ref && isResolved(ref) ? ref : undefined;
  }

  /** By a full or a short name, in the order of gitrevisions. */
  resolveShort(name: ByteString): ResolvedRef | undefined {
    for (const [prefix, suffix] of SHORT_NAME_RULES) {
      const ref = this.resolve(prefix + name + suffix);
      if (ref) return ref;
    }
    return undefined;
  }

  /** By full name, without following a symbolic ref. */
  readStored(name: ByteString): Ref | undefined {
    const stored = this.#read(name);
    return stored?.target !== undefined && this.hidden.has(stored.target) ? undefined : stored;
  }

  /**
   * Lazily and in byte order, without the refs that lead nowhere. `onSymbolic` is told of every symbolic ref that
   * the scan has read, dangling ones too, which may be up to a run ahead of what it has given out.
   */
  scan(range: NameRange, reverse = false, onSymbolic?: (name: ByteString) => void): Generator<ResolvedRef> {
    return eachOf(this.scanRuns(range, reverse, onSymbolic));
  }

  /** The same in runs of up to a thousand or so: quicker for a long scan, which can pause after each, even an empty one. */
  *scanRuns(range: NameRange, reverse = false, onSymbolic?: (name: ByteString) => void): Generator<ResolvedRef[]> {
    const { hidden } = this;
    for (let rest: NameRange | undefined = range; rest && !isEmptyRange(rest);) {
      const scanned: NameRange = rest;
      rest = undefined;
      for (const run of this.store.scanRuns(scanned, reverse)) {
        const visible: ResolvedRef[] = [];
        for (const stored of run) {
          if (hidden.has(stored.name)) continue;
          if (stored.target !== undefined) onSymbolic?.(stored.name);
          const ref = this.#follow(stored);
          if (ref && isResolved(ref)) visible.push(ref);
        }
        yield visible;
        const last = run.at(-1)?.name;
        const skipped = last !== undefined && hidden.has(last) ? hidden.rangeAround(last) : undefined;
        if (!skipped) continue;
        rest = reverse ? { from: scanned.from, to: skipped.from } : { from: skipped.to, to: scanned.to };
        break;
      }
    }
  }

  /** Newest first. Whoever shows entries must leave out those that are marked as hidden. */
  reflog(name: ByteString): Iterable<MarkedReflogEntry> {
    const home = this.#homeOf(name);
    const log = home?.store.reflog(home.name) ?? [];
    if (!home || this.hidden.patterns.length === 0) return log;
    const isHidden = (word: ByteString): boolean => this.#standsForHidden(word);
    return home.name === 'HEAD'
      ? markHeadLog(log, home.store.read('HEAD')?.target, isHidden)
      : markMentions(log, isHidden);
  }

  /** True also for a log that has no entries left. */
  hasReflog(name: ByteString): boolean {
    const home = this.#homeOf(name);
    return home?.store.hasReflog(home.name) ?? false;
  }

  /**
   * A token to cache by: equal tokens mean that no ref stored in the range has changed. Take it before reading the
   * refs. It does not cover a symbolic ref's target outside the range, and is undefined when nothing can be promised.
   */
  *version(range: NameRange): Steps<string | undefined> {
    const { hidden } = this;
    return withHidden(yield* this.store.version(range), hidden);
  }

  /** The same for what is asked again and again. Among many loose refs it is far quicker. */
  async watchedVersion(range: NameRange, pacer: Pacer): Promise<string | undefined> {
    const { hidden, store } = this;
    return withHidden(await (store.watchedVersion?.(range, pacer) ?? pacer.run(store.version(range))), hidden);
  }

  release(): void {
    this.store.release();
    this.otherWorktrees?.release();
  }

  /** For a name in a reflog's message. One that no ref has any more is taken for a branch's. */
  #standsForHidden(name: ByteString): boolean {
    if (/^(?:HEAD|@|-.*|[0-9a-f]{40,})?$/s.test(name)) return false;
    const candidates = SHORT_NAME_RULES.map(([prefix, suffix]) => prefix + name + suffix).filter(isStorableName);
    const stored = candidates.filter((candidate) => this.store.read(candidate));
    if (stored.length > 0) return stored.some((candidate) => !this.lookUp(candidate));
    if (name.startsWith('refs/')) return this.hidden.has(name);
    const folders = name.includes('/') ? ['refs/heads/', 'refs/remotes/', 'refs/'] : ['refs/heads/'];
    return folders.some((folder) => this.hidden.has(folder + name));
  }

  /** The store that a visible name belongs to, and what the ref is called there. */
  #homeOf(name: ByteString): { store: RefStore; name: ByteString } | undefined {
    if (this.hidden.has(name)) return undefined;
    if (isStorableName(name)) return { store: this.store, name };
    const other = parseWorktreeName(name);
    const store = other && !this.hidden.has(other.ownName) ? this.otherWorktrees?.storeOf(other) : undefined;
    return other && store && { store, name: other.ownName };
  }

  #read(name: ByteString): Ref | undefined {
    const home = this.#homeOf(name);
    const ref = home?.store.read(home.name);
    return ref && ref.name !== name ? { ...ref, name } : ref;
  }

  #follow(stored: Ref): Ref | undefined {
    let { target } = stored;
    if (target === undefined) return stored;
    for (let reads = 1; reads < LONGEST_SYMBOLIC_CHAIN; reads++) {
      if (this.hidden.has(target)) return undefined;
      const next: Ref | undefined = this.#read(target);
      if (next?.target === undefined) return { name: stored.name, oid: next?.oid, peeled: next?.peeled, target };
      target = next.target;
    }
    return stored;
  }
}

function withHidden(version: string | undefined, { patterns }: HiddenRefs): string | undefined {
  return version === undefined ? undefined : [version, ...patterns].join('\0');
}

function isResolved(ref: Ref): ref is ResolvedRef {
  return ref.oid !== undefined;
}

function isStorableName(name: ByteString): boolean {
  return name.startsWith('refs/') ? isValidRefName(name) : isRootRefName(name);
}
