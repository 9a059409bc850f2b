export type SignatureState =
  'VALID' | 'INVALID' | 'UNKNOWN_KEY' | 'EXPIRED_KEY' | 'REVOKED_KEY' | 'MALFORMED_SIG' | 'UNKNOWN_SIG_TYPE';

/** What checking a signature found. */
export interface Verdict {
  readonly state: SignatureState;
  /** The letter of `%(signature:grade)`. */
  readonly grade: 'G' | 'B' | 'U' | 'X' | 'Y' | 'R' | 'E';
  /** `%(signature)`: the finding in words. */
  readonly report: string;
  /** The key's user id, or its SSH principal. */
  readonly signer?: string | undefined;
  /** `%(signature:key)`: an OpenPGP key id, or an SSH fingerprint. */
  readonly key?: string | undefined;
  /** Of the key that made the signature, where it is sure to have made it. */
  readonly fingerprint?: string | undefined;
  readonly primaryFingerprint?: string | undefined;
  /** The fingerprint that the signature gives for its key, checked or not. */
  readonly claimedFingerprint?: string | undefined;
  readonly trustLevel?: 'ultimate' | 'fully' | 'never' | undefined;
}
