import { createHash, timingSafeEqual } from 'node:crypto';
import type { Access } from '../graphql/access.js';
import { accessBy } from './grants.js';
import { unauthenticated } from './http-error.js';
import type { JwtVerifier } from './jwt.js';
import { hasAuthentication, type Settings } from './settings.js';

export interface Caller extends Access {
  /** In milliseconds since 1970. A subscription must not outlive it. */
  readonly expiresAt?: number;
}

export type Authenticator = (authorization: string | undefined) => Caller | Promise<Caller>;

export function createAuthenticator(settings: Settings): Authenticator {
  const { allowWrites, jwtSecret, jwksUrl } = settings;
  if (!hasAuthentication(settings)) return () => openAccess(settings);
  const known = settings.tokens.map(({ token, ...grants }) => ({
    digest: digestOf(token),
    caller: accessBy(grants, allowWrites),
  }));
  let jwtVerifier: Promise<JwtVerifier> | undefined;

  return async (authorization = '') => {
    // GitHub's clients write "token".
    const token = /^(?:Bearer|token) +(\S+) *$/i.exec(authorization)?.[1];
    if (token === undefined) throw unauthenticated('Send a token in the header "Authorization: Bearer <token>".');
    // Digests have one length, and all are compared, so the time tells nothing about any token.
    const digest = digestOf(token);
    const [match] = known.filter((candidate) => timingSafeEqual(candidate.digest, digest));
    if (match) return match.caller;
    if ((jwtSecret ?? jwksUrl) === undefined) throw unauthenticated('The token is not valid.');
    jwtVerifier ??= import('./jwt.js').then(({ createJwtVerifier }) => createJwtVerifier(settings));
    const { grants, expiresAt } = await (await jwtVerifier)(token);
    return { expiresAt, ...accessBy(grants, allowWrites) };
  };
}

export function openAccess({ allowWrites }: Settings): Access {
  return { canRead: () => true, canWrite: () => allowWrites };
}

function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}
