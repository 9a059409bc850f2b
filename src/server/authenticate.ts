import { createHash, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import type { Access } from '../graphql/access.js';
import { unlessCancelled } from '../graphql/unless-cancelled.js';
import type { Exchange } from './exchange.js';
import type { Authenticate } from './extensions.js';
import { accessBy } from './grants.js';
import { unauthenticated } from './http-error.js';
import type { JwtVerifier } from './jwt.js';
import { hasAuthentication, type Settings } from './settings.js';

export interface Caller extends Access {
  /** In milliseconds since 1970. A subscription must not outlive it. */
  readonly expiresAt?: number | undefined;
  /** What an extension's `authenticate` knows of them. */
  readonly user?: unknown;
}

export type Authenticator = (exchange: Exchange) => Caller | Promise<Caller>;

const patterns = z.array(z.string()).default([]);
const authenticationSchema = z.strictObject({
  read: patterns,
  write: patterns,
  expiresAt: z.date().optional(),
  user: z.unknown().optional(),
});

/** An extension's function is asked first, and then the tokens of the settings. */
export function createAuthenticator(settings: Settings, authenticate: Authenticate | undefined): Authenticator {
  const byToken = hasAuthentication(settings) ? createTokenAuthenticator(settings) : undefined;
  if (!authenticate) return byToken ?? (() => openAccess(settings));
  return async (exchange) => {
    const found = await unlessCancelled(Promise.resolve(authenticate(exchange.request)), exchange.signal);
    if (found == null) {
      if (byToken) return byToken(exchange);
      throw unauthenticated('The request has no valid credentials.');
    }
    const { data, error } = authenticationSchema.safeParse(found);
    if (error) throw new Error(`The result of authenticate is not valid: ${z.prettifyError(error)}`);
    const expiresAt = data.expiresAt?.getTime();
    if (expiresAt !== undefined && expiresAt <= Date.now()) throw unauthenticated('The credentials have expired.');
    return { expiresAt, user: data.user, ...accessBy(data, settings.allowWrites) };
  };
}

function createTokenAuthenticator(settings: Settings): Authenticator {
  const { allowWrites, jwtSecret, jwksUrl } = settings;
  const known = settings.tokens.map(({ token, ...grants }) => ({
    digest: digestOf(token),
    caller: accessBy(grants, allowWrites),
  }));
  let jwtVerifier: Promise<JwtVerifier> | undefined;

  return async ({ request }) => {
    const { authorization = '' } = request.headers;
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
