import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { corruptObject } from '../runtime/errors.js';
import { parseOidAt, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { decodeText } from '../text/encodings/charset.js';
import { sortTimeOfLine } from './dates/sort-time.js';
import { HeadedText } from './headed-text.js';
import { parseIdentity, type Identity } from './identity.js';
import { beforeNul, splitMessage } from './message.js';

export class Commit extends HeadedText {
  readonly type = 'commit';
  readonly tree: Oid;
  /** After shallow boundaries and grafts. */
  readonly parents: readonly Oid[];
  /** What every list of commits shows is worked out once, and cached with the commit. */
  #author: Identity | undefined;
  #headline: string | undefined;
  #encoding: ByteString | undefined | null = null;

  constructor(
    readonly oid: Oid,
    content: Buffer,
    hash: HashAlgorithm,
    graftedParents?: readonly Oid[],
  ) {
    super(content.toString('latin1'));
    this.tree = this.#oidAfter('tree ', 0, content, hash);
    let parents: Oid[] = [];
    const lineLength = 'parent \n'.length + hash.hexLength;
    for (let line = 'tree \n'.length + hash.hexLength; this.text.startsWith('parent ', line); line += lineLength) {
      const parent = this.#oidAfter('parent ', line, content, hash);
      // `push` would make room for sixteen more.
      if (parents.length > 1) parents.push(parent);
      else parents = parents[0] === undefined ? [parent] : [parents[0], parent];
    }
    this.parents = graftedParents ?? parents;
  }

  get author(): Identity | undefined {
    return (this.#author ??= parseIdentity(this.field('author') ?? ''));
  }

  get committer(): Identity | undefined {
    return parseIdentity(this.field('committer') ?? '');
  }

  /** The time that orders history; 0 if it cannot be read. */
  get commitTime(): number {
    return sortTimeOfLine(this.field('committer'));
  }

  /** The character set of the identities and the message, where it is not UTF-8. */
  get encoding(): ByteString | undefined {
    if (this.#encoding === null) this.#encoding = this.field('encoding');
    return this.#encoding;
  }

  /** The whole message as text, as far as Git shows it. */
  get decodedMessage(): string {
    return decodeText(beforeNul(this.message), this.encoding);
  }

  /** `%s`. UTF-8 is split first, so that the body need not be decoded. */
  get headline(): string {
    return (this.#headline ??=
      this.encoding === undefined
        ? decodeUtf8(splitMessage(beforeNul(this.message)).subject)
        : splitMessage(this.decodedMessage).subject);
  }

  /** Cut from the buffer: a slice of the text would keep the whole commit alive in every cache of oids. */
  #oidAfter(prefix: string, line: number, content: Buffer, hash: HashAlgorithm): Oid {
    const start = line + prefix.length;
    const value = parseOidAt(hash, content, start);
    if (value && this.text.startsWith(prefix, line) && content[start + hash.hexLength] === 0x0a) return value;
    throw corruptObject(this.oid, `the commit has a malformed ${prefix}line`);
  }
}
