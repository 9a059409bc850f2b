import type { ByteString } from '../text/bytes.js';
import { corruptObject, quoted } from '../runtime/errors.js';
import { parseOid, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { HeadedText } from './headed-text.js';
import { parseIdentity, type Identity } from './identity.js';
import { parseObjectType, type ObjectType } from './object-type.js';

const OPENING_FIELDS = /^object ([^\n]*)\ntype ([^\n]*)\ntag ([^\n]*)(?:\n|$)/;

export class Tag extends HeadedText {
  readonly type = 'tag';
  readonly target: Oid;
  /** What the tag says that its target is. */
  readonly targetType: ObjectType;
  readonly name: ByteString;

  constructor(
    readonly oid: Oid,
    content: Buffer,
    hash: HashAlgorithm,
  ) {
    super(content.toString('latin1'));
    const [, hex = '', typeName = '', name = ''] = OPENING_FIELDS.exec(this.text) ?? [];
    const target = parseOid(hash, hex);
    if (!target) throw corruptObject(oid, 'the tag does not start with valid object, type and tag lines');
    const targetType = parseObjectType(typeName);
    if (!targetType) throw corruptObject(oid, `the tag's target has the unknown type ${quoted(typeName)}`);
    this.target = target;
    this.targetType = targetType;
    this.name = name;
  }

  get tagger(): Identity | undefined {
    return parseIdentity(this.field('tagger') ?? '');
  }

  get encoding(): ByteString | undefined {
    return this.field('encoding');
  }
}
