import { createHash, verify } from 'node:crypto';
import sshpk from 'sshpk';
import { WireReader, wireStrings } from './ssh-wire.js';

const CERTIFICATE_SUFFIX = '-cert-v01@openssh.com';
const USER_CERTIFICATE = 1;

interface KeyKind {
  /** As ssh-keygen shows it. */
  readonly label: string;
  readonly algorithm: 'ed25519' | 'rsa' | 'ecdsa';
  /** How many strings hold the public key. */
  readonly fields: number;
  /** The digest of each signature type that is accepted from it. */
  readonly digests: Readonly<Record<string, string | null>>;
  /** For a key on a security token: the type of the same key without one. */
  readonly plainType?: string;
}

const ecdsa = (bits: number, digest: string): [string, KeyKind] => {
  const type = `ecdsa-sha2-nistp${bits}`;
  return [type, { label: 'ECDSA', algorithm: 'ecdsa', fields: 2, digests: { [type]: digest } }];
};

const onToken = ([plainType, kind]: [string, KeyKind]): [string, KeyKind] => {
  const type = `sk-${plainType}@openssh.com`;
  return [
    type,
    { ...kind, label: `${kind.label}-SK`, digests: { [type]: kind.digests[plainType] ?? null }, plainType },
  ];
};

const ED25519: [string, KeyKind] = [
  'ssh-ed25519',
  { label: 'ED25519', algorithm: 'ed25519', fields: 1, digests: { 'ssh-ed25519': null } },
];

const KINDS = new Map<string, KeyKind>([
  ED25519,
  [
    'ssh-rsa',
    { label: 'RSA', algorithm: 'rsa', fields: 2, digests: { 'rsa-sha2-256': 'sha256', 'rsa-sha2-512': 'sha512' } },
  ],
  ecdsa(256, 'sha256'),
  ecdsa(384, 'sha384'),
  ecdsa(521, 'sha512'),
  onToken(ED25519),
  onToken(ecdsa(256, 'sha256')),
]);

/** What an authority has vouched for (PROTOCOL.certkeys of OpenSSH). */
export interface SshCertificate {
  readonly authority: SshKey;
  /** It is a user's certificate, and the authority did sign it. */
  readonly isGenuine: boolean;
  readonly principals: readonly string[];
  readonly validAfter: number;
  readonly validBefore: number;
}

/** A public key or a certificate in its wire form. The constructor throws for one that cannot be read. */
export class SshKey {
  readonly label: string;
  /** The key alone, without its certificate. */
  readonly plain: Buffer;
  readonly certificate: SshCertificate | undefined;
  readonly #kind: KeyKind;
  readonly #pem: string;
  readonly #application: Buffer | undefined;

  constructor(
    readonly blob: Buffer,
    mayBeCertificate = true,
  ) {
    const reader = new WireReader(blob);
    const ownType = reader.text();
    const isCertificate = mayBeCertificate && ownType.endsWith(CERTIFICATE_SUFFIX);
    const type = isCertificate
      ? ownType.replace(CERTIFICATE_SUFFIX, ownType.startsWith('sk-') ? '@openssh.com' : '')
      : ownType;
    const kind = KINDS.get(type);
    if (!kind) throw new RangeError('The key type is not supported.');
    // A certificate starts with a nonce.
    if (isCertificate) reader.bytes();
    const fields = Array.from({ length: kind.fields }, () => reader.bytes());
    this.#kind = kind;
    this.#application = kind.plainType === undefined ? undefined : reader.bytes();
    this.#pem = sshpk.parseKey(wireStrings(kind.plainType ?? type, ...fields), 'rfc4253').toString('pkcs8');
    this.plain = wireStrings(type, ...fields, ...(this.#application ? [this.#application] : []));
    this.label = isCertificate ? `${kind.label}-CERT` : kind.label;
    this.certificate = isCertificate ? readCertificate(reader) : undefined;
  }

  get fingerprint(): string {
    return `SHA256:${createHash('sha256').update(this.plain).digest('base64').replace(/=+$/, '')}`;
  }

  hasSigned(message: Buffer, signature: Buffer): boolean {
    const { algorithm, digests, plainType } = this.#kind;
    const reader = new WireReader(signature);
    const type = reader.text();
    const value = reader.bytes();
    if (!Object.hasOwn(digests, type)) return false;
    // A token signs its flags and its counter too (PROTOCOL.u2f).
    const signed = this.#application
      ? Buffer.concat([sha256(this.#application), reader.take(5), sha256(message)])
      : message;
    const encoded =
      algorithm === 'ecdsa'
        ? sshpk.parseSignature(wireStrings(plainType ?? type, value), algorithm, 'ssh').toBuffer('asn1')
        : value;
    return reader.isAtEnd && verify(digests[type], signed, this.#pem, encoded);
  }
}

function readCertificate(reader: WireReader): SshCertificate {
  const [, type, , names] = [reader.uint64(), reader.uint32(), reader.text(), new WireReader(reader.bytes())] as const;
  const principals: string[] = [];
  while (!names.isAtEnd) principals.push(names.text());
  const [validAfter, validBefore] = [reader.uint64(), reader.uint64()];
  // Options, extensions and a reserved field.
  for (let skipped = 0; skipped < 3; skipped++) reader.bytes();
  const authority = new SshKey(reader.bytes(), false);
  const signed = reader.data.subarray(0, reader.position);
  const isGenuine = type === USER_CERTIFICATE && authority.hasSigned(signed, reader.bytes());
  return { authority, isGenuine, principals, validAfter, validBefore };
}

function sha256(data: Buffer): Buffer {
  return createHash('sha256').update(data).digest();
}
