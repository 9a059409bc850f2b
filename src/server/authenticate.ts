import { createHash, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import type { Access } from '../graphql/access.js';
import { unlessCancelled } from '../graphql/unless-cancelled.js';
import type { Call } from './call.js';
import type { Authenticate } from './extensions.js';
import { accessBy, pushGrantsSchema } from './grants.js';
import { unauthenticated } from './http-error.js';
import { formatIdentity, identitySchema, parseIdentity, statedIdentity } from './identity.js';
import type { JwtVerifier } from './jwt.js';
import { hasAuthentication, type Settings } from './settings.js';

export interface Caller extends Access {
  /** What an extension's `authenticate` knows of them. */
  readonly user?: unknown;
}

export type Authenticator = (call: Call) => Caller | Promise<Caller>;

const patterns = z.array(z.string()).default([]);
const authenticationSchema = z.strictObject({
  read: patterns,
  write: patterns,
  push: pushGrantsSchema,
  identity: z
    .union([identitySchema, z.strictObject({ name: z.string().nullish(), email: z.string().nullish() })])
    .optional(),
  expiresAt: z.date().optional(),
  user: z.unknown().optional(),
});

/** An extension's function is asked first, and then the tokens of the settings. */
export function createAuthenticator(settings: Settings, authenticate: Authenticate | undefined): Authenticator {
  const byToken = hasAuthentication(settings) ? createTokenAuthenticator(settings) : undefined;
  const anyone = openAccess(settings);
  if (!authenticate) return byToken ?? (() => anyone);
  return async (call) => {
    const found = await unlessCancelled(Promise.resolve(authenticate(call.request)), call.signal);
    if (found == null) {
      if (byToken) return byToken(call);
      throw unauthenticated('The request has no valid credentials.');
    }
    const { data, error } = authenticationSchema.safeParse(found);
    if (error) throw new Error(`The result of authenticate is not valid: ${z.prettifyError(error)}`);
    const expiresAt = data.expiresAt?.getTime();
    if (expiresAt !== undefined && expiresAt <= Date.now()) throw unauthenticated('The credentials have expired.');
    const identity =
      typeof data.identity === 'string'
        ? parseIdentity(data.identity)
        : statedIdentity(data.identity ?? {}, anyone.identity);
    const callerName = data.identity === undefined ? 'plugin' : `plugin: ${formatIdentity(identity)}`;
    return { expiresAt, user: data.user, ...accessBy(data, { identity, callerName }, settings) };
  };
}

function createTokenAuthenticator(settings: Settings): Authenticator {
  const { jwtSecret, jwksUrl } = settings;
  const defaultIdentity = parseIdentity(settings.identity);
  const known = settings.tokens.map(({ token, identity, ...grants }, index) => {
    const who =
      identity === undefined
        ? { identity: defaultIdentity, callerName: `tokens[${index}]` }
        : { identity: parseIdentity(identity), callerName: `tokens[${index}]: ${identity}` };
    return { digest: digestOf(token), caller: accessBy(grants, who, settings) };
  });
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
    const { grants, claims } = await (await jwtVerifier)(token);
    const identity = statedIdentity({ name: claims.name, email: claims.email }, defaultIdentity);
    const callerName = `jwt: ${typeof claims.sub === 'string' ? claims.sub : formatIdentity(identity)}`;
    return { expiresAt: (claims.exp ?? 0) * 1000, ...accessBy(grants, { identity, callerName }, settings) };
  };
}

export function openAccess({ allowWrites, allowRefUpdates, identity }: Settings): Access {
  return {
    identity: parseIdentity(identity),
    callerName: 'anonymous',
    canPushSomewhere: allowRefUpdates,
    canRead: () => true,
    canWrite: () => allowWrites,
    canPush: () => allowRefUpdates,
  };
}

function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}
