import { isUtf8 } from 'node:buffer';
import { isValidRefName } from '../refs/ref-name.js';
import { isPerWorktreeName } from '../refs/worktree-ref-store.js';
import { badInput } from '../runtime/errors.js';
import { toBuffer, type ByteString } from '../text/bytes.js';
import { quotedName } from '../write/refs/ref-edit.js';

export const BRANCHES = 'refs/heads/';
export const TAGS = 'refs/tags/';

const LONGEST_NAME = 1024;
/** What a file's name can hold beside `.lock`. It holds for reftables too, whose clones may use files. */
const LONGEST_PART = 250;

export function requireWritableName(name: ByteString): void {
  const fault = findNameFault(name);
  if (fault !== undefined) throw badInput(`The ref name ${quotedName(name)} ${fault}.`);
}

function findNameFault(name: ByteString): string | undefined {
  if (name.length > LONGEST_NAME) return `has more than ${LONGEST_NAME} bytes`;
  if (!isValidRefName(name)) return 'is not one that git check-ref-format accepts';
  if (!/^refs\/[^/]+\/./.test(name)) return 'is not a full name, such as refs/heads/main';
  if (isPerWorktreeName(name)) return 'belongs to a single worktree';
  if (name.split('/').some(({ length }) => length > LONGEST_PART))
    return `has a part of more than ${LONGEST_PART} bytes`;
  return isUtf8(toBuffer(name)) ? undefined : 'is not UTF-8';
}

/** From a short name, or from a full one below `prefix`. */
export function fullName(prefix: typeof BRANCHES | typeof TAGS, name: ByteString): ByteString {
  if (name.startsWith(prefix)) return name;
  const kind = prefix === BRANCHES ? 'branch' : 'tag';
  if (/^(?:refs\/|-|HEAD$)/.test(name)) throw badInput(`${quotedName(name)} is not the name of a ${kind}.`);
  return prefix + name;
}
