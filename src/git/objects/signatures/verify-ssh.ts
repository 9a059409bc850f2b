import { toBuffer } from '../../text/bytes.js';
import { matchesPatternList, type AllowedSigner } from './allowed-signers.js';
import type { SignedText } from './signed-text.js';
import { SshKey } from './ssh-key.js';
import { MAGIC, NAMESPACE, signedData, WireReader } from './ssh-wire.js';
import type { Verdict } from './verdict.js';

const ARMOR = /^-----BEGIN SSH SIGNATURE-----\r?\n([^-]*)-----END SSH SIGNATURE-----/;

/** Checks an SSH signature (PROTOCOL.sshsig of OpenSSH). A key counts if it was valid at the object's own date. */
export function verifySsh(signed: SignedText, signers: readonly AllowedSigner[] | undefined): Verdict {
  const checked = check(signed);
  const claimedFingerprint = checked?.key.fingerprint;
  if (!signers)
    return { state: 'UNKNOWN_KEY', grade: 'E', report: 'No allowed signers are configured.\n', claimedFingerprint };
  const bad = { grade: 'B', trustLevel: 'never', report: 'Could not verify signature.\n', claimedFingerprint } as const;
  if (!checked) return { ...bad, state: 'MALFORMED_SIG' };
  if (!checked.isIntact) return { ...bad, state: 'INVALID' };

  const { key } = checked;
  const { fingerprint } = key;
  const found = { key: fingerprint, fingerprint, claimedFingerprint };
  const time = signed.maker?.time ?? Date.now() / 1000;
  const listed = signers.filter((signer) => principalOf(signer, key) !== undefined);
  const current = listed.filter(
    (signer) => isValidAt(signer, time) && (!signer.isAuthority || isValidAt(key.certificate, time)),
  );
  if (current.length === 0) {
    const report = `Good "${NAMESPACE}" signature with ${key.label} key ${fingerprint}\nNo principal matched.\n`;
    return { ...found, state: listed.length > 0 ? 'EXPIRED_KEY' : 'UNKNOWN_KEY', grade: 'U', report };
  }
  const allowed = current.find(({ namespaces }) => matchesPatternList(namespaces, NAMESPACE));
  const signer = allowed && principalOf(allowed, key);
  if (signer === undefined) return { ...bad, state: 'INVALID' };
  const report = `Good "${NAMESPACE}" signature for ${signer} with ${key.label} key ${fingerprint}\n`;
  return { ...found, state: 'VALID', grade: 'G', trustLevel: 'fully', signer, report };
}

/** Whether the key in the signature made it, whoever that is. Undefined if it cannot be read. */
function check({ signature, payload }: SignedText): { key: SshKey; isIntact: boolean } | undefined {
  try {
    const reader = new WireReader(Buffer.from(ARMOR.exec(signature)?.[1] ?? '', 'base64'));
    if (!reader.take(MAGIC.length).equals(MAGIC) || reader.uint32() !== 1) return undefined;
    const key = new SshKey(reader.bytes());
    const [namespace, , digest, value] = [reader.text(), reader.bytes(), reader.text(), reader.bytes()] as const;
    if (!reader.isAtEnd || (digest !== 'sha256' && digest !== 'sha512')) return undefined;
    return { key, isIntact: namespace === NAMESPACE && key.hasSigned(signedData(digest, toBuffer(payload)), value) };
  } catch {
    return undefined;
  }
}

/** Whom a line says that the key belongs to. */
function principalOf(signer: AllowedSigner, { blob, certificate }: SshKey): string | undefined {
  if (!signer.isAuthority) {
    return signer.key.blob.equals(blob)
      ? signer.principals.split(',').find((name) => !name.startsWith('!'))
      : undefined;
  }
  if (!certificate?.isGenuine || !certificate.authority.plain.equals(signer.key.plain)) return undefined;
  return certificate.principals.find((name) => matchesPatternList(signer.principals, name));
}

function isValidAt(period: { validAfter: number; validBefore: number } | undefined, time: number): boolean {
  return period !== undefined && time >= period.validAfter && time <= period.validBefore;
}
