import type { Config } from '../../config/config.js';
import { corruptFile, quoted } from '../../runtime/errors.js';

const KEY = 'core.sharedrepository';
const GROUP = 0o660;
const EVERYBODY = 0o664;
export const SET_GROUP_ID = 0o2000;

/** What `core.sharedRepository` asks for: bits that are added to what the umask leaves, or that replace it. */
export interface Sharing {
  readonly bits: number;
  readonly isExact: boolean;
}

/** Undefined where the umask alone decides. */
export function readSharing(config: Config): Sharing | undefined {
  const value = config.string(KEY);
  const number = value !== undefined && /^[0-7]+$/.test(value) ? parseInt(value, 8) : undefined;
  if (value === 'umask' || number === 0) return undefined;
  if (value === 'group' || number === 1) return { bits: GROUP, isExact: false };
  if (value === 'all' || value === 'world' || value === 'everybody' || number === 2) {
    return { bits: EVERYBODY, isExact: false };
  }
  if (number !== undefined && (number & 0o600) === 0o600) return { bits: number & 0o666, isExact: true };
  const isShared = number === undefined ? config.boolean(KEY) : undefined;
  if (isShared) return { bits: GROUP, isExact: false };
  if (isShared === false || value === undefined) return undefined;
  throw corruptFile('config', 'BAD_CONFIG', `core.sharedRepository may not be ${quoted(value)}`);
}

/** The mode for a file or folder that was created with `mode`. What its owner cannot write, nobody can. */
export function sharedMode({ bits, isExact }: Sharing, mode: number, isFolder: boolean): number {
  const granted = mode & 0o200 ? bits : bits & ~0o222;
  const shared = isExact ? granted : (mode & 0o777) | granted;
  if (!isFolder) return shared;
  // The set-group-ID bit makes new files belong to the folder's group.
  return shared | ((shared & 0o444) >> 2) | (shared & 0o060 ? SET_GROUP_ID : mode & SET_GROUP_ID);
}
