import type { ByteString } from '../support/bytes.js';
import { isEmptyRange, prefixRange, type NameRange } from '../support/name-range.js';
import type { Steps } from '../support/pacer.js';
import { HiddenRefs } from './hidden-refs.js';
import { isRootRefName, isValidRefName, SHORT_NAME_RULES } from './ref-name.js';
import type { Ref, ReflogEntry, RefStore } from './ref-store.js';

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

  constructor(private readonly store: RefStore) {}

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
    const stored = this.#isVisible(name) ? this.store.read(name) : undefined;
    return stored?.target !== undefined && this.hidden.has(stored.target) ? undefined : stored;
  }

  /** Lazily and in byte order, without the refs that lead nowhere. */
  *scan(range: NameRange, reverse = false): Generator<ResolvedRef> {
    const { hidden } = this;
    for (let rest: NameRange | undefined = range; rest && !isEmptyRange(rest);) {
      const scanned: NameRange = rest;
      rest = undefined;
      for (const stored of this.store.scan(scanned, reverse)) {
        if (!hidden.has(stored.name)) {
          const ref = this.#follow(stored);
          if (ref && isResolved(ref)) yield ref;
          continue;
        }
        const skipped = hidden.rangeAround(stored.name);
        if (!skipped) continue;
        rest = reverse ? { from: scanned.from, to: skipped.from } : { from: skipped.to, to: scanned.to };
        break;
      }
    }
  }

  /** Newest first. */
  reflog(name: ByteString): Iterable<ReflogEntry> {
    return this.#isVisible(name) ? this.store.reflog(name) : [];
  }

  /**
   * A token to cache by: equal tokens mean that no ref stored in the range has changed. Take it before reading the
   * refs. It does not cover a symbolic ref's target outside the range, and is undefined when nothing can be promised.
   */
  *version(range: NameRange): Steps<string | undefined> {
    const { patterns } = this.hidden;
    const version = yield* this.store.version(range);
    return version === undefined ? undefined : [version, ...patterns].join('\0');
  }

  release(): void {
    this.store.release();
  }

  #isVisible(name: ByteString): boolean {
    return isStorableName(name) && !this.hidden.has(name);
  }

  #follow(stored: Ref): Ref | undefined {
    let { target } = stored;
    if (target === undefined) return stored;
    for (let reads = 1; reads < LONGEST_SYMBOLIC_CHAIN; reads++) {
      if (this.hidden.has(target)) return undefined;
      const next: Ref | undefined = isStorableName(target) ? this.store.read(target) : undefined;
      if (next?.target === undefined) return { name: stored.name, oid: next?.oid, peeled: next?.peeled, target };
      target = next.target;
    }
    return stored;
  }
}

function isResolved(ref: Ref): ref is ResolvedRef {
  return ref.oid !== undefined;
}

function isStorableName(name: ByteString): boolean {
  return name.startsWith('refs/') ? isValidRefName(name) : isRootRefName(name);
}
