import { decodeSavedText } from '../../text/encodings/saved-text.js';
import { memoizeFor } from '../../runtime/memoize.js';
import { trackKeyFile } from './trusted-keys.js';
import type { Signer } from './signed-text.js';

export interface SigningKey {
  /** The file of a private key: SSH, or OpenPGP as `gpg --export-secret-keys` writes it. */
  readonly signingKey?: string | undefined;
  readonly signingKeyPassphrase?: string | undefined;
}

const trackedKey = memoizeFor(({ signingKey, signingKeyPassphrase: passphrase }: SigningKey) =>
  trackKeyFile(signingKey, '--signing-key', async (bytes): Promise<Signer> => {
    const text = decodeSavedText(bytes);
    if (/PUBLIC KEY|^(?:ssh|ecdsa|sk)-\S+ AAAA/.test(text))
      throw new Error('it holds a public key, not the private one');
    if (/-----BEGIN (?:\w+ )?PRIVATE KEY-----/.test(text))
      return (await import('./sign-ssh.js')).sshSigner(text, passphrase);
    return (await import('./sign-openpgp.js')).openPgpSigner(bytes, text, passphrase);
  }),
);

/** The key as its file has it now. One that is missing or cannot be used is UNREADABLE. */
export async function loadSigner(key: SigningKey): Promise<Signer | undefined> {
  return trackedKey(key)?.read();
}
