import type { ByteString } from '../../text/bytes.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import type { Commit } from '../commit.js';
import type { HeaderField } from '../headed-text.js';
import type { Identity } from '../identity.js';
import { signatureStart } from '../message.js';
import type { Tag } from '../tag.js';

export type SignatureFormat = 'openpgp' | 'ssh' | 'x509' | 'unknown';

const FORMATS: readonly (readonly [opening: string, SignatureFormat])[] = [
  ['-----BEGIN PGP SIGNATURE-----', 'openpgp'],
  ['-----BEGIN PGP MESSAGE-----', 'openpgp'],
  ['-----BEGIN SSH SIGNATURE-----', 'ssh'],
  ['-----BEGIN SIGNED MESSAGE-----', 'x509'],
];

/** A signature and the bytes that it covers (gitformat-signature). */
export interface SignedText {
  readonly format: SignatureFormat;
  readonly signature: ByteString;
  readonly payload: ByteString;
  /** The committer or the tagger. */
  readonly maker: Identity | undefined;
}

/** Undefined for an object that is not signed. */
export function signedTextOf(object: Commit | Tag, hash: HashAlgorithm): SignedText | undefined {
  // An object may carry a signature for each hash, and none of them covers another.
  const fields = [...object.fields()].filter(({ name }) => name.startsWith('gpgsig'));
  const end = object.type === 'tag' ? signatureStart(object.text) : object.text.length;
  const ownField = signatureField(hash);
  const signature =
    object.type === 'tag'
      ? object.text.slice(end)
      : fields.map(({ name, value }) => (name === ownField ? `${value}\n` : '')).join('');
  if (signature === '') return undefined;
  return {
    format: FORMATS.find(([opening]) => signature.startsWith(opening))?.[1] ?? 'unknown',
    signature,
    payload: without(object.text.slice(0, end), fields),
    maker: object.type === 'tag' ? object.tagger : object.committer,
  };
}

/** The header field in which a commit has its signature. */
export function signatureField({ name }: HashAlgorithm): string {
  return name === 'sha1' ? 'gpgsig' : `gpgsig-${name}`;
}

function without(text: ByteString, fields: readonly HeaderField[]): ByteString {
  const before = fields.map(({ start }, index) => text.slice(fields[index - 1]?.end ?? 0, start));
  return before.join('') + text.slice(fields.at(-1)?.end ?? 0);
}

/** Gives the armored signature of a commit's or a tag's text, with a line feed at its end. */
export type Signer = (payload: Buffer) => Promise<string>;
