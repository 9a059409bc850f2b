import * as openpgp from 'openpgp';
import { GitError } from '../../runtime/errors.js';
import type { Signer } from './signed-text.js';

/** The library's salt is a notation, which gpg would show with every signature. */
const CONFIG: openpgp.PartialConfig = { nonDeterministicSignaturesViaNotation: false };

/** Signs as `gpg --detach-sign --armor` does. */
export async function openPgpSigner(bytes: Buffer, text: string, passphrase: string | undefined): Promise<Signer> {
  const reading = text.includes('-----BEGIN PGP')
    ? openpgp.readPrivateKey({ armoredKey: text })
    : openpgp.readPrivateKey({ binaryKey: bytes });
  const stored = await reading.catch((cause: unknown) => {
    throw new Error('it holds neither an SSH nor an OpenPGP private key', { cause });
  });
  if (!stored.isDecrypted() && passphrase === undefined)
    throw new Error('it needs its passphrase, in signingKeyPassphrase');
  const signingKeys = stored.isDecrypted()
    ? stored
    : await openpgp.decryptKey({ privateKey: stored, passphrase: passphrase ?? '' });
  // Throws if it has expired, or if no part of it can sign.
  await signingKeys.getSigningKey();
  return async (payload) => {
    const message = await openpgp.createMessage({ binary: payload });
    try {
      return (await openpgp.sign({ message, signingKeys, detached: true, config: CONFIG })) as string;
    } catch (error) {
      throw new GitError('UNREADABLE', `Cannot use the --signing-key file: ${(error as Error).message}.`);
    }
  };
}
