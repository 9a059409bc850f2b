import { signedTextOf } from '../../objects/signatures/signed-text.js';
import { NO_KEYS, verifySignature } from '../../objects/signatures/trusted-keys.js';
import type { Verdict } from '../../objects/signatures/verdict.js';
import { encodeUtf8, type ByteString } from '../../support/bytes.js';
import { serialNumberOf } from '../remember.js';
import type { AtomTable } from './atom.js';
import { commitOf } from './object-atoms.js';
import { unknownOption } from './options.js';

/** Each gets undefined for a commit that is not signed. */
const PARTS = new Map<ByteString, (verdict: Verdict | undefined) => string | undefined>([
  ['', (verdict) => verdict?.report],
  ['grade', (verdict) => verdict?.grade ?? 'N'],
  ['signer', (verdict) => verdict?.signer],
  ['key', (verdict) => verdict?.key],
  ['fingerprint', (verdict) => verdict?.fingerprint],
  ['primarykeyfingerprint', (verdict) => verdict?.primaryFingerprint],
  ['trustlevel', (verdict) => verdict?.trustLevel ?? 'undefined'],
]);

/** As in Git, these are for commits alone. */
export const SIGNATURE_ATOMS: AtomTable = {
  signature(option = '', name) {
    const partOf = PARTS.get(option);
    if (!partOf) throw unknownOption(name, option);
    return {
      needs: 'content',
      async open({ view, pacer, trustedKeys }) {
        const keys = (await trustedKeys?.()) ?? NO_KEYS;
        return {
          async texts(subjects) {
            const texts: ByteString[] = [];
            for (const commit of subjects.map(commitOf)) {
              const signed = commit && signedTextOf(commit, view.hash);
              const verdict = signed && (await verifySignature(signed, keys));
              texts.push(commit ? encodeUtf8(partOf(verdict) ?? '') : '');
              if (pacer.isDue()) await pacer.pause();
            }
            return texts;
          },
          stamp: () => [keys.keyring, keys.signers].map((file) => (file ? serialNumberOf(file) : '')).join(),
        };
      },
    };
  },
};
