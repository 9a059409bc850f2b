import type { ByteString } from '../text/bytes.js';
import type { ReflogEntry } from './ref-store.js';

/** Bounds the work between two entries. Past it, only the newer end of a stay tells which branch it was on. */
const MOST_HELD = 1000;

const CHECKOUT = /^checkout: moving from (\S+) to (\S+)/;
const RETURN = /: returning to \S+$/;

/** Where Git's own messages have revisions. The rest is a commit's subject, whose words are no names. */
const OPERANDS = [
  CHECKOUT,
  /^(?:reset: moving to|branch: (?:Created from|Reset to)) (.*)/s,
  /^(?:merge|pull|fetch) (.*?): /s,
  /^(?:rebase|pull)\b[^:]*\((?:start|reset|finish|abort)\): (?:checkout |returning to )?(\S+)/,
  /^rebase(?: finished)?: (?:checkout|returning to) (.*)/s,
  /^(?:[Bb]ranch|remote): (?:renamed|copied) (\S+) to (\S+)/,
  /^(?:WIP on|On) (\S+): /,
];

export interface MarkedReflogEntry extends ReflogEntry {
  /** It would tell of a hidden ref. It keeps its place in `@{n}`, and must not be shown. */
  readonly isHidden?: boolean;
}

/** Whether a full or a short name stands for a hidden ref. */
type IsHiddenName = (name: ByteString) => boolean;

/** Marks the entries whose messages name a hidden ref. */
export function* markMentions(log: Iterable<ReflogEntry>, isHidden: IsHiddenName): Generator<MarkedReflogEntry> {
  for (const entry of log) yield mentionsHidden(entry, isHidden) ? { isHidden: true, ...entry } : entry;
}

/**
 * For the log of a HEAD that is now on `current`: also marks what was done during a stay on a hidden branch. Both
 * ends of a stay are asked, since a detached HEAD is left under its oid, and a rebase may end on another branch.
 */
export function* markHeadLog(
  log: Iterable<ReflogEntry>,
  current: ByteString | undefined,
  isHidden: IsHiddenName,
): Generator<MarkedReflogEntry> {
  let isHiddenStay = current !== undefined && isHidden(current);
  const held: MarkedReflogEntry[] = [];
  const release = (): MarkedReflogEntry[] =>
    held.splice(0).map((entry) => (isHiddenStay ? { isHidden: true, ...entry } : entry));
  for (const entry of markMentions(log, isHidden)) {
    const [, from, to] = CHECKOUT.exec(entry.message) ?? [];
    if (from !== undefined && to !== undefined) {
      isHiddenStay ||= isHidden(nameIn(to));
      yield* release();
      yield entry;
      isHiddenStay = isHidden(from);
      continue;
    }
    // What follows the end of a rebase was done on the branch that it returned to.
    isHiddenStay ||= entry.isHidden === true && RETURN.test(entry.message);
    if (held.push(entry) >= MOST_HELD) yield* release();
  }
  yield* release();
}

function mentionsHidden({ message }: ReflogEntry, isHidden: IsHiddenName): boolean {
  const operands = OPERANDS.flatMap((pattern) => pattern.exec(message)?.slice(1) ?? []);
  const words = operands.flatMap((text) => text.split(/[\s:]|\.{2,}/));
  const fullNames = message.startsWith('commit') ? [] : (message.match(/\brefs\/[^\s:]+/g) ?? []);
  return [...words, ...fullNames].some((word) => isHidden(nameIn(word)));
}

/** The ref that a revision starts from. */
function nameIn(revision: ByteString): ByteString {
  return revision.replace(/^\+|(?:[~^]|@\{).*/gs, '');
}
