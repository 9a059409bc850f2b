import type { Identity } from '../objects/identity.js';
import type { ByteString } from '../text/bytes.js';
import { decodeText } from '../text/encodings/charset.js';

export interface Cancellable {
  /** Stops the work, which then fails with the signal's reason. */
  readonly signal?: AbortSignal;
}

export interface GitIdentity {
  readonly name: string;
  readonly email: string;
  /** Seconds since 1970. */
  readonly time: number | undefined;
  /** As recorded: `+0530`. */
  readonly timezone: string | undefined;
}

/** @internal */
export function decodeIdentity({ name, email, time, timezone }: Identity, encoding?: ByteString): GitIdentity {
  return { name: decodeText(name, encoding), email: decodeText(email, encoding), time, timezone };
}
