import type { ByteString } from '../support/bytes.js';
import { corruptObject } from '../support/errors.js';
import { parseOid, type HashAlgorithm, type Oid } from '../support/hash.js';
import { HeadedText } from './headed-text.js';
import { parseIdentity, type Identity } from './identity.js';

export class Commit extends HeadedText {
  readonly type = 'commit';
  readonly tree: Oid;
  /** After shallow boundaries and grafts. */
  readonly parents: readonly Oid[];

  constructor(
    readonly oid: Oid,
    content: Buffer,
    hash: HashAlgorithm,
    graftedParents?: readonly Oid[],
  ) {
    super(content.toString('latin1'));
    let position = 0;
    const takeOid = (prefix: string): Oid => {
      const start = position + prefix.length;
      const end = start + hash.hexLength;
      // Cut from the buffer: a slice of the text would keep the whole commit alive in every cache of oids.
      const value = parseOid(hash, content.toString('latin1', start, end));
      if (!value || !this.text.startsWith(prefix, position) || content[end] !== 0x0a) {
        throw corruptObject(oid, `the commit has a malformed ${prefix}line`);
      }
      position = end + 1;
      return value;
    };
    this.tree = takeOid('tree ');
    const parents: Oid[] = [];
    while (this.text.startsWith('parent ', position)) parents.push(takeOid('parent '));
    this.parents = graftedParents ?? parents;
  }

  get author(): Identity | undefined {
    return parseIdentity(this.field('author') ?? '');
  }

  get committer(): Identity | undefined {
    return parseIdentity(this.field('committer') ?? '');
  }

  /** The time that orders history; 0 if it cannot be read. */
  get commitTime(): number {
    const line = this.field('committer') ?? '';
    const time = parseInt(line.slice(line.lastIndexOf('>') + 1), 10);
    return time > 0 && line.includes('>') ? time : 0;
  }

  /** The character set of the identities and the message, where it is not UTF-8. */
  get encoding(): ByteString | undefined {
    return this.field('encoding');
  }
}
