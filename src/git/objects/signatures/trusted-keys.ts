import { toBuffer, type ByteString } from '../../text/bytes.js';
import { decodeSavedText } from '../../text/encodings/saved-text.js';
import { GitError } from '../../runtime/errors.js';
import { FilePath } from '../../files/file-path.js';
import { TrackedFile } from '../../files/file-stamp.js';
import { memoizeFor } from '../../runtime/memoize.js';
import type { AllowedSigner } from './allowed-signers.js';
import type { SignedText } from './signed-text.js';
import type { Verdict } from './verdict.js';
import type { Keyring } from './verify-openpgp.js';

export interface KeyFiles {
  readonly gpgKeys?: string | undefined;
  readonly allowedSigners?: string | undefined;
}

export interface TrustedKeys {
  readonly keyring: Keyring | undefined;
  readonly signers: readonly AllowedSigner[] | undefined;
}

export const NO_KEYS: TrustedKeys = { keyring: undefined, signers: undefined };

const trackedFiles = memoizeFor(({ gpgKeys, allowedSigners }: KeyFiles) => ({
  keyring: trackKeyFile(gpgKeys, '--gpg-keys', async (bytes) =>
    (await import('./verify-openpgp.js')).readKeyring(bytes, decodeSavedText(bytes)),
  ),
  signers: trackKeyFile(allowedSigners, '--allowed-signers', async (bytes) =>
    (await import('./allowed-signers.js')).parseAllowedSigners(decodeSavedText(bytes)),
  ),
}));

/** The keys as the files have them now. A file that is missing or cannot be used is UNREADABLE. */
export async function loadTrustedKeys(files: KeyFiles): Promise<TrustedKeys> {
  const { keyring, signers } = trackedFiles(files);
  return { keyring: await keyring?.read(), signers: await signers?.read() };
}

/** The libraries are loaded on first use, since most servers never need them. */
export async function verifySignature(signed: SignedText, { keyring, signers }: TrustedKeys): Promise<Verdict> {
  if (signed.format === 'openpgp') return (await import('./verify-openpgp.js')).verifyOpenPgp(signed, keyring);
  if (signed.format === 'ssh') return (await import('./verify-ssh.js')).verifySsh(signed, signers);
  return { state: 'UNKNOWN_SIG_TYPE', grade: 'E', report: 'This kind of signature cannot be checked.\n' };
}

/** Errors name the option and not the path, as they may reach a caller. */
export function trackKeyFile<T>(
  path: string | undefined,
  option: string,
  parse: (bytes: Buffer) => Promise<T>,
): TrackedFile<Promise<T>> | undefined {
  if (path === undefined) return undefined;
  const label = `the ${option} file`;
  const unusable = (reason: string): GitError => new GitError('UNREADABLE', `Cannot use ${label}: ${reason}.`);
  return new TrackedFile(new FilePath(path, label), async (content: ByteString | undefined) => {
    if (content === undefined) throw unusable('it does not exist, or is not a file');
    try {
      return await parse(toBuffer(content));
    } catch (error) {
      throw unusable((error as Error).message.replace(/\.$/, ''));
    }
  });
}
