import type { MarkedReflogEntry } from '../refs/hidden-reflog.js';
import type { Oid } from '../hash/hash.js';
import type { Steps } from '../runtime/pacer.js';

/** `ref@{n}`, from the ref's log, newest first, and its value now. */
export function* valueStepsBack(log: Iterable<MarkedReflogEntry>, current: Oid, steps: number): Steps<Oid | undefined> {
  if (steps === 0) return current;
  let passed = 0;
  let last: MarkedReflogEntry | undefined;
  for (last of log) {
    if (passed++ === steps) return shown(last, last.newOid);
    yield;
  }
  // The oldest entry also tells what the ref was before it.
  return last && passed === steps ? shown(last, last.oldOid) : undefined;
}

/** `ref@{date}`. For a time before the log begins, it is the oldest value that is known. */
export function* valueAtTime(log: Iterable<MarkedReflogEntry>, current: Oid, time: number): Steps<Oid | undefined> {
  let newer: MarkedReflogEntry | undefined;
  for (const entry of log) {
    const madeAt = entry.committer.time ?? 0;
    if (madeAt <= time) return newer || madeAt === time ? shown(entry, entry.newOid) : current;
    newer = entry;
    yield;
  }
  return newer && (shown(newer, newer.oldOid) ?? shown(newer, newer.newOid));
}

function shown({ isHidden }: MarkedReflogEntry, oid: Oid): Oid | undefined {
  return isHidden || /^0+$/.test(oid) ? undefined : oid;
}
