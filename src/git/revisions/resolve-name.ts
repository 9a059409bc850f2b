import { isValidRefName } from '../refs/ref-name.js';
import type { ByteString } from '../text/bytes.js';
import { parseOid, type Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { expandBranchName } from './branch-names.js';
import { findByPrefix, type TypeHint } from './find-by-prefix.js';
import { EARLIEST_TIMESTAMP, parseDate } from './parse-date.js';
import { valueAtTime, valueStepsBack } from './ref-history.js';
import type { RepositoryView } from '../view/repository-view.js';

/** The start of an expression: an oid, a ref, a place in a ref's log, `git describe` output, or an abbreviated oid. */
export async function resolveName(
  view: RepositoryView,
  name: ByteString,
  hint: TypeHint | undefined,
  pacer: Pacer,
): Promise<Oid | undefined> {
  const oid = parseOid(view.hash, name);
  if (oid) return oid;
  if (name.endsWith('}') && name.includes('@{')) return pacer.run(resolveBraces(view, name));
  const ref = view.refs.resolveShort(name === '@' ? 'HEAD' : name);
  if (ref) return ref.oid;
  const described = describedPrefix(name);
  return described === undefined ? findByPrefix(view, name, hint) : findByPrefix(view, described, 'commit');
}

function* resolveBraces(view: RepositoryView, text: ByteString): Steps<Oid | undefined> {
  const { name, rest } = (yield* expandBranchName(view, text)) ?? {};
  if (name === undefined || rest === undefined) return undefined;
  const ref = view.refs.resolveShort(name === '' ? 'HEAD' : name);
  // `@{-1}` may stand for a commit that was checked out without a branch.
  if (rest === '') return parseOid(view.hash, name) ?? ref?.oid;
  const place = rest.slice('@{'.length, -1);
  if (!ref || place === '' || place.startsWith('-') || place.includes('@{')) return undefined;
  // With no name it is the log of the branch that HEAD names, as it is for a symbolic ref that has none of its own.
  const logged = name !== '' && view.refs.hasReflog(ref.name) ? ref.name : (ref.target ?? ref.name);
  if (name !== '' && !view.refs.hasReflog(logged)) return undefined;
  const log = view.refs.reflog(logged);
  if (/^\d+$/.test(place) && Number(place) < EARLIEST_TIMESTAMP) {
    return yield* valueStepsBack(log, ref.oid, Number(place));
  }
  const time = parseDate(place, Math.floor(Date.now() / 1000));
  return time === undefined ? undefined : yield* valueAtTime(log, ref.oid, time);
}

/** The digits at the end of `<tag>-<count>-g<digits>`. The tag need not exist. */
function describedPrefix(name: ByteString): string | undefined {
  const mark = name.lastIndexOf('-g');
  const countStart = name.lastIndexOf('-', mark - 1);
  const isDescription = countStart > 0 && /^\d+$/.test(name.slice(countStart + 1, mark));
  return isDescription && isValidRefName(`refs/tags/${name.slice(0, countStart)}`) ? name.slice(mark + 2) : undefined;
}
