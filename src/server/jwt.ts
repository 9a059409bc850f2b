import { createRemoteJWKSet, errors, jwtVerify, type JWTVerifyGetKey } from 'jose';
import { z } from 'zod';
import { unauthenticated, type Grants } from './authenticate.js';
import { HttpError } from './http-error.js';
import type { Settings } from './settings.js';

const patterns = z.array(z.string()).default([]);
const claimsSchema = z.object({
  exp: z.number(),
  packgate: z.object({ read: patterns, write: patterns }).prefault({}),
});

export type JwtVerifier = (token: string) => Promise<{ grants: Grants; expiresAt: number }>;

export function createJwtVerifier({ jwtSecret = '', jwksUrl, jwtIssuer, jwtAudience }: Settings): JwtVerifier {
  const getKey: JWTVerifyGetKey = jwksUrl === undefined ? () => Buffer.from(jwtSecret) : remoteKeys(jwksUrl);
  // A key set gives no key for these, so that no public key can be taken for a secret.
  const algorithms = jwksUrl === undefined ? ['HS256', 'HS384', 'HS512'] : undefined;
  const options = { algorithms, issuer: jwtIssuer, audience: jwtAudience, requiredClaims: ['exp'] };

  return async (token) => {
    const { payload } = await jwtVerify(token, getKey, options).catch((error: unknown) => {
      if (error instanceof HttpError) throw error;
      if (error instanceof errors.JWTExpired) throw unauthenticated('The token has expired.');
      if (error instanceof errors.JWTClaimValidationFailed)
        throw unauthenticated(`The token's "${error.claim}" claim is missing or wrong.`);
      throw unauthenticated('The token is not valid.');
    });
    const { data } = claimsSchema.safeParse(payload);
    if (!data) throw unauthenticated('The token\'s "packgate" claim must hold "read" and "write" lists of patterns.');
    return { grants: data.packgate, expiresAt: data.exp * 1000 };
  };
}

/** That the keys cannot be fetched is our trouble, not a fault of the token. */
function remoteKeys(url: string): JWTVerifyGetKey {
  const getKey = createRemoteJWKSet(new URL(url));
  const tokenFaults = [errors.JWKSNoMatchingKey, errors.JWKSMultipleMatchingKeys, errors.JOSENotSupported];
  return (header, token) =>
    getKey(header, token).catch((error: unknown) => {
      if (tokenFaults.some((fault) => error instanceof fault)) throw error;
      throw new HttpError(503, 'UNREADABLE', 'The keys that tokens are checked against cannot be fetched.', {
        'retry-after': '5',
      });
    });
}
