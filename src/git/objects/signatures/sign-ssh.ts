import { createPrivateKey, sign } from 'node:crypto';
import sshpk from 'sshpk';
import type { Signer } from './signed-text.js';
import { MAGIC, NAMESPACE, signedData, wireStrings } from './ssh-wire.js';

const VERSION = Buffer.from([0, 0, 0, 1]);
const ECDSA_DIGESTS: Readonly<Record<number, string>> = { 256: 'sha256', 384: 'sha384', 521: 'sha512' };

/** Signs as `ssh-keygen -Y sign -n git` does. */
export function sshSigner(text: string, passphrase: string | undefined): Signer {
  const key = readKey(text.replaceAll('\r', ''), passphrase);
  const publicKey = key.toPublic().toBuffer('rfc4253');
  const signBlob = blobSigner(key);
  return (payload) => {
    const fields = wireStrings(publicKey, NAMESPACE, '', 'sha512', signBlob(signedData('sha512', payload)));
    const lines = Buffer.concat([MAGIC, VERSION, fields])
      .toString('base64')
      .replace(/.{1,70}/g, '$&\n');
    return Promise.resolve(`-----BEGIN SSH SIGNATURE-----\n${lines}-----END SSH SIGNATURE-----\n`);
  };
}

function readKey(text: string, passphrase: string | undefined): sshpk.PrivateKey {
  try {
    return sshpk.parsePrivateKey(text, 'auto', passphrase === undefined ? {} : { passphrase });
  } catch (error) {
    const isLocked = error instanceof sshpk.KeyEncryptedError;
    const fault = isLocked
      ? 'it needs its passphrase, in signingKeyPassphrase'
      : 'it is no SSH key, or the passphrase is wrong';
    throw new Error(fault, { cause: error });
  }
}

function blobSigner(key: sshpk.PrivateKey): (data: Buffer) => Buffer {
  if (key.type === 'ed25519') {
    const { k, A } = key.part as unknown as Record<'k' | 'A', { data: Buffer }>;
    const jwk = { kty: 'OKP', crv: 'Ed25519', d: k.data.toString('base64url'), x: A.data.toString('base64url') };
    const secret = createPrivateKey({ key: jwk, format: 'jwk' });
    return (data) => wireStrings('ssh-ed25519', sign(null, data, secret));
  }
  const secret = createPrivateKey(key.toString('pkcs8'));
  if (key.type === 'rsa') return (data) => wireStrings('rsa-sha2-512', sign('sha512', data, secret));
  if (key.type !== 'ecdsa') throw new Error(`SSH no longer signs with ${key.type} keys`);
  return (data) => {
    const { part } = sshpk.parseSignature(sign(ECDSA_DIGESTS[key.size], data, secret), 'ecdsa', 'asn1');
    const { r, s } = part as Record<'r' | 's', { data: Buffer }>;
    return wireStrings(`ecdsa-sha2-nistp${key.size}`, wireStrings(r.data, s.data));
  };
}
