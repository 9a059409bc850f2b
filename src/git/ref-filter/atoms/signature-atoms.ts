import type { Commit } from '../../objects/commit.js';
import { signedTextOf } from '../../objects/signatures/signed-text.js';
import { NO_KEYS, verifySignature } from '../../objects/signatures/trusted-keys.js';
import type { Verdict } from '../../objects/signatures/verdict.js';
import { encodeUtf8, type ByteString } from '../../text/bytes.js';
import { memoizeFor } from '../../runtime/memoize.js';
import { serialNumberOf } from '../remember.js';
import type { AtomTable, FormatContext } from './atom.js';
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

/** Shared by the atoms of one request, so that a commit is checked once for all of them. */
const verifierOf = memoizeFor(async ({ view, trustedKeys }: FormatContext) => {
  const keys = (await trustedKeys?.()) ?? NO_KEYS;
  const verdictOn = memoizeFor(async (commit: Commit) => {
    const signed = signedTextOf(commit, view.hash);
    return signed && verifySignature(signed, keys);
  });
  return { keys, verdictOn };
});

/** As in Git, these are for commits alone. */
export const SIGNATURE_ATOMS: AtomTable = {
  signature(option = '', name) {
    const partOf = PARTS.get(option);
    if (!partOf) throw unknownOption(name, option);
    return {
      needs: 'content',
      async open(context) {
        const { pacer } = context;
        const { keys, verdictOn } = await verifierOf(context);
        return {
          async texts(subjects) {
            const texts: ByteString[] = [];
            for (const commit of subjects.map(commitOf)) {
              texts.push(commit ? encodeUtf8(partOf(await verdictOn(commit)) ?? '') : '');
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
