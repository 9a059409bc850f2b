import type { ReflogEntry } from '../refs/ref-store.js';
import type { ByteString } from '../support/bytes.js';
import { parseOid, type Oid } from '../support/hash.js';
import type { Pacer } from '../support/pacer.js';
import { findByPrefix, type TypeHint } from './find-by-prefix.js';
import type { RepositoryView } from './repository-view.js';

/** The start of an expression: an oid, a ref, a place in a ref's log, or an abbreviated oid, in that order. */
export async function resolveName(
  view: RepositoryView,
  name: ByteString,
  hint: TypeHint | undefined,
  pacer: Pacer,
): Promise<Oid | undefined> {
  const oid = parseOid(view.hash, name);
  if (oid) return oid;
  const [, refName, steps] = /^(.*)@\{(\d+)\}$/.exec(name) ?? [];
  if (refName !== undefined) return stepBackInLog(view, refName, Number(steps), pacer);
  return view.refs.resolveShort(name === '@' ? 'HEAD' : name)?.oid ?? findByPrefix(view, name, hint);
}

/** `name@{n}`. With no name it is the log of the branch that HEAD names. */
async function stepBackInLog(
  { refs, hash }: RepositoryView,
  name: ByteString,
  steps: number,
  pacer: Pacer,
): Promise<Oid | undefined> {
  const ref = refs.resolveShort(name === '' || name === '@' ? 'HEAD' : name);
  if (!ref) return undefined;
  const [ownEntry] = name === '' ? [] : refs.reflog(ref.name);
  let passed = 0;
  let last: ReflogEntry | undefined;
  for (last of refs.reflog(ownEntry ? ref.name : (ref.target ?? ref.name))) {
    if (passed++ === steps) return last.newOid;
    if (pacer.isDue()) await pacer.pause();
  }
  // The oldest entry also tells what the ref was before it.
  return passed === steps && last?.oldOid !== hash.nullOid ? last?.oldOid : undefined;
}
