import { crc32 } from 'node:zlib';
import { GitError, quoted } from '../git/runtime/errors.js';
import type { Listing, Position } from '../git/lists/listing.js';
import { decodeOpaque, encodeOpaque } from './opaque.js';

const CURSOR_VERSION = 1;

/** A cursor holds all that is needed to go on, so it works after a restart and on any replica. */
export function encodeCursor(order: string, position: Position): string {
  return encodeOpaque([CURSOR_VERSION, digestOf(order), ...position]);
}

export function decodeCursor<P extends Position>(
  listing: Pick<Listing<never, P>, 'order' | 'isPosition' | 'spelling'>,
  cursor: string,
): P {
  const spelled = listing.spelling?.read(cursor);
  if (spelled) return spelled;
  const [version, digest, ...position] = decodeOpaque(cursor) ?? [];
  if (version === CURSOR_VERSION && digest === digestOf(listing.order) && listing.isPosition(position)) return position;
  const isCursor = version === CURSOR_VERSION && typeof digest === 'string' && digest !== digestOf(listing.order);
  const reason = isCursor ? 'belongs to another list or another order' : 'is not one that this server gave out';
  throw new GitError('INVALID_CURSOR', `The cursor ${quoted(cursor)} ${reason}.`);
}

function digestOf(order: string): string {
  return crc32(order).toString(36);
}
