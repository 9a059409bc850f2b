import { decodeText } from '../../git/text/encodings/charset.js';
import { signedTextOf, type SignatureFormat } from '../../git/objects/signatures/signed-text.js';
import type { Area } from '../area.js';
import type { MaybePromise } from '../maybe-promise.js';
import type { ObjectModel } from '../models/objects.js';
import { GitSignatureModel } from '../models/signatures.js';

function signatureOf(type: 'commit' | 'tag'): (object: ObjectModel) => MaybePromise<GitSignatureModel | undefined> {
  return (object) =>
    object.read(type, (parsed, { operation, repository }) => {
      const signed = signedTextOf(parsed, repository.hash);
      return signed && new GitSignatureModel(operation, signed, parsed.encoding);
    });
}

function textOf(part: 'signature' | 'payload'): (model: GitSignatureModel) => string {
  return ({ operation, signed, encoding }) => {
    operation.requireRoom(signed[part].length, `The ${part}`, 'Download the object from `rawUrl`.');
    return decodeText(signed[part], encoding);
  };
}

export const signatures: Area = {
  resolvers: {
    Commit: { signature: signatureOf('commit') },
    Tag: { signature: signatureOf('tag') },
    GitSignature: {
      format: ({ signed }) => signed.format.toUpperCase() as Uppercase<SignatureFormat>,
      signature: textOf('signature'),
      payload: textOf('payload'),
      email: ({ signed, encoding }) => decodeText(signed.maker?.email ?? '', encoding),
      isValid: async (model) => (await model.verdict()).state === 'VALID',
      state: async (model) => (await model.verdict()).state,
      signerName: async (model) => (await model.verdict()).signer,
      async keyFingerprint(model) {
        const { fingerprint, claimedFingerprint } = await model.verdict();
        return fingerprint ?? claimedFingerprint;
      },
    },
    GpgSignature: { keyId: async (model) => (await model.verdict()).key },
  },
};
