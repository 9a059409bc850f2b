import * as openpgp from 'openpgp';
import { toBuffer } from '../../text/bytes.js';
import type { SignedText } from './signed-text.js';
import type { Verdict } from './verdict.js';

const ARMORED_KEYS = /-----BEGIN PGP PUBLIC KEY BLOCK-----[^]*?-----END PGP PUBLIC KEY BLOCK-----/g;

/** Old history is signed with SHA-1, DSA and short keys, which gpg still checks. */
const CONFIG: openpgp.Config = {
  ...openpgp.config,
  rejectMessageHashAlgorithms: new Set([openpgp.enums.hash.md5]),
  rejectPublicKeyAlgorithms: new Set(),
  rejectCurves: new Set(),
  minRSABits: 1024,
};

/** The library's way to leave times out of a check, which its types do not admit. */
const ANY_TIME = null as unknown as Date;

/** Public keys by the id of each of their keys and subkeys. */
export type Keyring = ReadonlyMap<string, openpgp.Key>;

/** What `gpg --export` writes, armored or not. Several exports may follow one another. */
export async function readKeyring(bytes: Buffer, text: string): Promise<Keyring> {
  const blocks = text.match(ARMORED_KEYS);
  if (!blocks && (bytes[0] ?? 0) < 0x80) throw new Error('it holds no public key from `gpg --export`');
  const keys = blocks
    ? (await Promise.all(blocks.map((armoredKeys) => openpgp.readKeys({ armoredKeys, config: CONFIG })))).flat()
    : await openpgp.readKeys({ binaryKeys: bytes, config: CONFIG });
  const keyring = new Map<string, openpgp.Key>();
  for (const key of keys) {
    // A later export of the same key may bring its revocation.
    const earlier = keyring.get(idOf(key.getKeyID()));
    const isUpdate = key instanceof openpgp.PublicKey && earlier?.getFingerprint() === key.getFingerprint();
    const merged = isUpdate ? await earlier.update(key, undefined, CONFIG) : key;
    for (const id of merged.getKeyIDs()) keyring.set(idOf(id), merged);
  }
  return keyring;
}

/** Every key in the keyring is trusted. As with gpg, a key that has expired since it signed counts as expired. */
export async function verifyOpenPgp(signed: SignedText, keyring: Keyring | undefined): Promise<Verdict> {
  const signature = await openpgp
    .readSignature({ armoredSignature: signed.signature, config: CONFIG })
    .catch(() => undefined);
  const [packet, another] = signature?.packets ?? [];
  if (!packet || another || !isOfDocument(packet)) {
    const state = keyring ? 'MALFORMED_SIG' : 'UNKNOWN_KEY';
    return { state, grade: 'E', report: 'gpg: the signature cannot be read\n' };
  }
  const id = idOf(packet.issuerKeyID);
  const claimed = {
    key: id,
    claimedFingerprint: packet.issuerFingerprint ? upperHex(packet.issuerFingerprint) : undefined,
  };
  const opening = `gpg: Signature made ${packet.created?.toUTCString() ?? 'at an unknown time'} using key ${id}\n`;
  const primary = keyring?.get(id);
  const [key] = primary?.getKeys(packet.issuerKeyID) ?? [];
  if (!primary || !key || !(await maySign(primary, key))) {
    return {
      ...claimed,
      state: 'UNKNOWN_KEY',
      grade: 'E',
      report: `${opening}gpg: Can't check signature: No public key\n`,
    };
  }

  const signer = await userIdOf(primary);
  const report = (finding: string, note = ''): string =>
    `${opening}gpg: ${finding} signature from "${signer}"${note}\n`;
  if (!(await hasSigned(key, packet, signed)))
    return { ...claimed, signer, state: 'INVALID', grade: 'B', report: report('BAD') };
  const fingerprint = key.getFingerprint().toUpperCase();
  const good = { ...claimed, signer, fingerprint, primaryFingerprint: primary.getFingerprint().toUpperCase() };
  if (await isRevoked(primary, key))
    return { ...good, state: 'REVOKED_KEY', grade: 'R', report: report('Good', ' [revoked]') };
  if (await hasExpired(primary, key))
    return { ...good, state: 'EXPIRED_KEY', grade: 'Y', report: report('Good', ' [expired]') };
  const trusted = { ...good, trustLevel: 'ultimate' } as const;
  if (packet.isExpired())
    return { ...trusted, state: 'EXPIRED_KEY', grade: 'X', report: report('Expired', ' [ultimate]') };
  return { ...trusted, state: 'VALID', grade: 'G', report: report('Good', ' [ultimate]') };
}

type AnyKey = openpgp.Key | openpgp.Subkey;

/** Other kinds, such as a key's certification, would verify without covering the payload. */
function isOfDocument({ signatureType }: openpgp.SignaturePacket): boolean {
  return signatureType === openpgp.enums.signature.binary || signatureType === openpgp.enums.signature.text;
}

/** Anyone can append a subkey to an export: only one that the primary key has bound to itself is that key's. */
async function maySign(primary: openpgp.Key, key: AnyKey): Promise<boolean> {
  if (await isRevoked(primary, key)) return true;
  return succeeds(primary.getSigningKey(key.getKeyID(), ANY_TIME, undefined, CONFIG));
}

async function hasSigned(key: AnyKey, packet: openpgp.SignaturePacket, { payload }: SignedText): Promise<boolean> {
  const { packets } = await openpgp.createMessage({ binary: toBuffer(payload) });
  const type = packet.signatureType ?? openpgp.enums.signature.binary;
  return succeeds(packet.verify(key.keyPacket, type, packets[0] ?? {}, ANY_TIME, true, CONFIG));
}

async function isRevoked(primary: openpgp.Key, key: AnyKey): Promise<boolean> {
  if (await primary.isRevoked(undefined, undefined, undefined, CONFIG)) return true;
  const binding = key instanceof openpgp.Subkey ? key.bindingSignatures.at(-1) : undefined;
  return binding !== undefined && (key as openpgp.Subkey).isRevoked(binding, primary.keyPacket, undefined, CONFIG);
}

async function hasExpired(primary: openpgp.Key, key: AnyKey): Promise<boolean> {
  const ends = [await primary.getExpirationTime(undefined, CONFIG)];
  if (key instanceof openpgp.Subkey) ends.push(await key.getExpirationTime(undefined, CONFIG));
  return ends.some((end) => end !== null && Number(end) <= Date.now());
}

async function userIdOf(key: openpgp.Key): Promise<string> {
  const primaryUser = await key.getPrimaryUser(ANY_TIME, undefined, CONFIG).catch(() => undefined);
  return primaryUser?.user.userID?.userID ?? key.getUserIDs()[0] ?? '';
}

function succeeds(attempt: Promise<unknown>): Promise<boolean> {
  return attempt.then(
    () => true,
    () => false,
  );
}

function idOf(id: openpgp.KeyID): string {
  return id.toHex().toUpperCase();
}

function upperHex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('hex').toUpperCase();
}
