import {
  createRemoteJWKSet,
  errors,
  jwtVerify,
  type JWTPayload,
  type JWTVerifyGetKey,
  type JWTVerifyOptions,
  type JWTVerifyResult,
} from 'jose';
import { z } from 'zod';
import { pushGrantsSchema, type Grants } from './grants.js';
import { HttpError, unauthenticated } from './http-error.js';
import type { Settings } from './settings.js';

const patterns = z.array(z.string()).default([]);
const grantsSchema = z.object({ read: patterns, write: patterns, push: pushGrantsSchema });

export interface VerifiedJwt {
  readonly grants: Grants;
  readonly claims: JWTPayload;
}

export type JwtVerifier = (token: string) => Promise<VerifiedJwt>;

export function createJwtVerifier({
  jwtSecret = '',
  jwksUrl,
  jwtIssuer,
  jwtAudience,
  allowRefUpdates,
}: Settings): JwtVerifier {
  const getKey: JWTVerifyGetKey = jwksUrl === undefined ? () => Buffer.from(jwtSecret) : remoteKeys(jwksUrl);
  // A key set gives no key for these, so that no public key can be taken for a secret.
  const algorithms = jwksUrl === undefined ? ['HS256', 'HS384', 'HS512'] : undefined;
  const options = { algorithms, issuer: jwtIssuer, audience: jwtAudience, requiredClaims: ['exp'] };
  // Unknown claims are passed over, so an issuer may have its own use for `push`: it grants nothing until it is asked for.
  const schema = (allowRefUpdates ? grantsSchema : grantsSchema.omit({ push: true })).prefault({});

  return async (token) => {
    const { payload } = await verifyWithAnyKey(token, getKey, options).catch((error: unknown) => {
      if (error instanceof HttpError) throw error;
      if (error instanceof errors.JWTExpired) throw unauthenticated('The token has expired.');
      if (error instanceof errors.JWTClaimValidationFailed)
        throw unauthenticated(`The token's "${error.claim}" claim is missing or wrong.`);
      throw unauthenticated('The token is not valid.');
    });
    const { data, error } = schema.safeParse(payload.packgate);
    if (data) return { grants: { push: [], ...data }, claims: payload };
    const [issue] = error.issues;
    throw unauthenticated(
      issue?.path[0] === 'push'
        ? `The token's claim packgate.${issue.path.join('.')} ${issue.message}.`
        : 'The token\'s "packgate" claim must hold "read" and "write" lists of patterns.',
    );
  };
}

/** A token without a `kid` may fit several keys of a set. */
async function verifyWithAnyKey(
  token: string,
  getKey: JWTVerifyGetKey,
  options: JWTVerifyOptions,
): Promise<JWTVerifyResult> {
  try {
    return await jwtVerify(token, getKey, options);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return await jwtVerify(token, key, options);
      } catch (failure) {
        // Claims are checked only once the signature has held.
        if (failure instanceof errors.JWTExpired || failure instanceof errors.JWTClaimValidationFailed) throw failure;
      }
    }
    throw error;
  }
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
