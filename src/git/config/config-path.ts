import { existsSync, readFileSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import type { FilePath } from '../files/file-path.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';

const OPTIONAL = ':(optional)';
const USERS_FILE = '/etc/passwd';

/**
 * The file that a value of the type "pathname" in git-config(1) names. Undefined if it is `:(optional)` and absent, or
 * in the home of an unknown user.
 */
export function configuredPath(value: ByteString, folder: FilePath): FilePath | undefined {
  const isOptional = value.startsWith(OPTIONAL);
  const path = expandedPath(isOptional ? value.slice(OPTIONAL.length) : value, folder);
  return isOptional && path && !existsSync(path.absolute) ? undefined : path;
}

/** With only the tilde expanded, which is all that Git does for an include. */
export function expandedPath(value: ByteString, folder: FilePath): FilePath | undefined {
  const text = expandHome(decodeUtf8(value));
  return text && !text.includes('\0') ? folder.resolve(text) : undefined;
}

/** A leading `~` or `~user` is a home folder. Undefined if there is no such user. */
export function expandHome(path: string): string | undefined {
  const [prefix, user] = /^~([^/]*)/.exec(path) ?? [];
  if (prefix === undefined) return path;
  const home = user ? homeOf(user) : homedir();
  return home === undefined ? undefined : home + path.slice(prefix.length);
}

/** Node can ask the system only about the user it runs as. */
function homeOf(user: string): string | undefined {
  try {
    const lines = existsSync(USERS_FILE) ? readFileSync(USERS_FILE, 'utf8').split('\n') : [];
    const listed = lines.map((line) => line.split(':')).find(([name]) => name === user)?.[5];
    return listed ?? (userInfo().username === user ? userInfo().homedir : undefined);
  } catch {
    // A container may run as a user who has no name.
    return undefined;
  }
}
