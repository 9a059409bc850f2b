import { existsSync, readFileSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import type { FilePath } from '../files/file-path.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';

const OPTIONAL = ':(optional)';
const USERS_FILE = '/etc/passwd';

/**
 * The file that a setting of the type "pathname" in git-config(1) names, given its values in order. The last wins, but
 * an optional one whose file is absent counts as not set. Undefined also for the home of an unknown user.
 */
export function configuredPath(values: readonly ByteString[], folder: FilePath): FilePath | undefined {
  for (const value of values.toReversed()) {
    const isOptional = value.startsWith(OPTIONAL);
    const text = expandHome(decodeUtf8(isOptional ? value.slice(OPTIONAL.length) : value));
    const path = text && !text.includes('\0') ? folder.resolve(text) : undefined;
    if (!isOptional || (path && existsSync(path.absolute))) return path;
  }
  return undefined;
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
