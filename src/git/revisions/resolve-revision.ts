import { posix } from 'node:path';
import { MODE_SUBMODULE } from '../objects/tree.js';
import { encodeUtf8, type ByteString } from '../text/bytes.js';
import { badInput, quoted } from '../runtime/errors.js';
import { parseOid, type Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { COMMITS_PER_STEP, commitTable } from '../graph/commit-table.js';
import type { TypeHint } from './find-by-prefix.js';
import type { RepositoryView } from '../view/repository-view.js';
import { resolveName } from './resolve-name.js';
import { searchAllRefs, searchMessages } from './search-messages.js';
import { findEntryInSteps } from './tree-path.js';

/** How a tree or a blob was reached. */
export interface Origin {
  /** Undefined if the way began at a tree. */
  readonly commit: Oid | undefined;
  /** Empty for the root. */
  readonly path: ByteString;
  /** Of the entry at that path, where an expression named it. */
  readonly mode?: number | undefined;
}

export interface Revision {
  /** The last step reads no object, so this one may be absent. */
  readonly oid: Oid;
  readonly origin?: Origin | undefined;
  /** The oid is of a commit in another repository. */
  readonly isSubmodule?: boolean;
}

type Suffix =
  { readonly kind: 'parent' | 'ancestor'; readonly count: number } | { readonly kind: 'peel'; readonly type: string };

/** What `git rev-parse` gives for an expression that names one object (gitrevisions); undefined if it names none. */
export async function resolveRevision(
  view: RepositoryView,
  expression: string,
  pacer: Pacer,
  hint?: TypeHint,
): Promise<Revision | undefined> {
  const text = encodeUtf8(expression);
  if (text.startsWith(':/')) return asRevision(await searchAllRefs(view, text.slice(2), pacer));
  const colon = pathSeparator(text);
  if (colon < 0) return resolveWithSuffixes(view, text, hint, pacer);
  const base = await resolveWithSuffixes(view, text.slice(0, colon), 'treeish', pacer);
  const root = base && !isAbsentOid(view, text.slice(0, colon)) ? peelTo(view, base, 'tree') : undefined;
  const path = fromRoot(view, text.slice(colon + 1));
  if (path === undefined) return undefined;
  if (!root || path === '') return root;
  const entry = await pacer.run(findEntryInSteps(view.objects, root.oid, path));
  const origin = { commit: root.origin?.commit, path: path.replace(/\/$/, ''), mode: entry?.mode };
  return entry && { oid: entry.oid, origin, isSubmodule: entry.mode === MODE_SUBMODULE };
}

/** What a caller's revision names where a commit is expected, which settles an ambiguous abbreviation. Not peeled. */
export async function findRevision(view: RepositoryView, expression: string, pacer: Pacer): Promise<Oid | undefined> {
  const revision = await resolveRevision(view, expression, pacer, 'committish');
  return revision && !revision.isSubmodule && !isAbsentOid(view, expression) ? revision.oid : undefined;
}

/** The commit that a caller's revision peels to. `argument` names the place of a bad one in the error. */
export async function requireCommit(
  view: RepositoryView,
  expression: string,
  argument: string,
  pacer: Pacer,
): Promise<Oid> {
  const oid = await findRevision(view, expression, pacer);
  const peeled = oid === undefined ? undefined : view.objects.peel(oid);
  if (peeled?.type === 'commit') return peeled.oid;
  throw badInput(`${argument}: ${quoted(expression)} names no commit.`);
}

/** The tree that a caller's revision peels to. */
export async function requireTree(
  view: RepositoryView,
  expression: string,
  argument: string,
  pacer: Pacer,
): Promise<Oid> {
  const revision = await resolveRevision(view, expression, pacer);
  const isAbsent = !revision || revision.isSubmodule || isAbsentOid(view, expression);
  const peeled = isAbsent ? undefined : view.objects.peel(revision.oid);
  if (peeled?.type === 'commit') return view.objects.commit(peeled.oid).tree;
  if (peeled?.type === 'tree') return peeled.oid;
  throw badInput(`${argument}: ${quoted(expression)} names no commit or tree.`);
}

function asRevision(oid: Oid | undefined): Revision | undefined {
  return oid === undefined ? undefined : { oid };
}

/** A path that starts with `./` or `../` is relative to the top of the working tree, if there is one. */
function fromRoot({ isBare }: RepositoryView, path: ByteString): ByteString | undefined {
  if (!/^\.\.?\//.test(path)) return path;
  const normal = posix.normalize(path);
  return isBare || /^\.\.(?:\/|$)/.test(normal) ? undefined : normal.replace(/^\.\/?$/, '');
}

/** The first colon outside `@{…}` and `^{…}`. Other braces belong to a name, or to a count in a search's pattern. */
function pathSeparator(text: ByteString): number {
  let isInside = false;
  for (const { 0: token, index } of text.matchAll(/[@^]\{|\{[\d,]+\}|[}:]/g)) {
    if (token === ':' && !isInside) return index;
    if (token === '}') isInside = false;
    else if (/^[@^]/.test(token)) isInside = true;
  }
  return -1;
}

async function resolveWithSuffixes(
  view: RepositoryView,
  text: ByteString,
  outerHint: TypeHint | undefined,
  pacer: Pacer,
): Promise<Revision | undefined> {
  const { name, suffixes } = splitSuffixes(text);
  const [first] = suffixes;
  const oid = await resolveName(view, name, first ? hintOf(first) : outerHint, pacer);
  if (oid === undefined || (first && isAbsentOid(view, name))) return undefined;
  let revision: Revision | undefined = { oid };
  for (const suffix of suffixes) {
    revision = await applySuffix(view, revision, suffix, pacer);
    if (!revision) return undefined;
  }
  return revision;
}

async function applySuffix(
  view: RepositoryView,
  revision: Revision,
  suffix: Suffix,
  pacer: Pacer,
): Promise<Revision | undefined> {
  if (suffix.kind === 'peel' && !suffix.type.startsWith('/')) return peelTo(view, revision, suffix.type);
  const commit = peelTo(view, revision, 'commit')?.oid;
  if (commit === undefined) return undefined;
  if (suffix.kind === 'peel') return asRevision(await searchMessages(view, commit, suffix.type.slice(1), pacer));
  return asRevision(await pacer.run(ancestorOf(view, commit, suffix)));
}

/** An oid that a caller made up is plain absence, unlike an absent object that the repository refers to. */
function isAbsentOid({ hash, objects }: RepositoryView, name: ByteString): boolean {
  const oid = parseOid(hash, name);
  return oid !== undefined && !objects.findHeader(oid);
}

/** Suffixes come off the end, which is the only place from which braces can be matched. */
function splitSuffixes(text: ByteString): { name: ByteString; suffixes: Suffix[] } {
  const suffixes: Suffix[] = [];
  for (let end = text.length; ;) {
    let digits = end;
    while (/\d/.test(text.charAt(digits - 1))) digits--;
    const operator = text[digits - 1];
    const brace = text[end - 1] === '}' ? text.lastIndexOf('^{', end - 1) : -1;
    if (operator === '^' || operator === '~') {
      const count = digits === end ? 1 : Number(text.slice(digits, end));
      suffixes.push({ kind: operator === '^' ? 'parent' : 'ancestor', count });
      end = digits - 1;
    } else if (brace >= 0) {
      suffixes.push({ kind: 'peel', type: text.slice(brace + 2, end - 1) });
      end = brace;
    } else {
      return { name: text.slice(0, end), suffixes: suffixes.reverse() };
    }
  }
}

function hintOf(suffix: Suffix): TypeHint | undefined {
  if (suffix.kind !== 'peel' || suffix.type === 'commit' || suffix.type.startsWith('/')) return 'committish';
  return suffix.type === 'tree' ? 'treeish' : undefined;
}

/** `^{type}`: through tags, and from a commit to its tree. */
function peelTo({ objects }: RepositoryView, revision: Revision, type: string): Revision | undefined {
  const ownType = objects.header(revision.oid).type;
  if (type === 'object' || type === ownType) return revision;
  const peeled = objects.peel(revision.oid);
  if (type === '' || type === peeled.type) return ownType === 'tag' ? { oid: peeled.oid } : revision;
  if (type !== 'tree' || peeled.type !== 'commit') return undefined;
  return { oid: objects.commit(peeled.oid).tree, origin: { commit: peeled.oid, path: '' } };
}

function* ancestorOf(
  view: RepositoryView,
  commit: Oid,
  { kind, count }: Suffix & { count: number },
): Steps<Oid | undefined> {
  if (count === 0) return commit;
  const [steps, parent] = kind === 'ancestor' ? [count, 0] : [1, count - 1];
  const table = commitTable(view);
  let id = table.idOf(commit);
  for (let step = 1; step <= steps; step++) {
    if (parent >= table.parentCount(id)) return undefined;
    if (step > table.size) throw table.ownAncestor(id);
    id = table.parent(id, parent);
    if (step % COMMITS_PER_STEP === 0) yield;
  }
  return table.oid(id);
}
