import { rawObject, type RawObject } from '../objects/object-type.js';
import type { Oid } from '../hash/hash.js';
import type { ReadableCopy } from './object-copy.js';

const EMPTY_TREE = rawObject('tree', Buffer.alloc(0));

/** The empty tree, which every repository has without storing it. */
export class BuiltInCopy implements ReadableCopy {
  readonly kind = 'built-in';
  readonly file = '';
  readonly needsHashCheck = false;

  constructor(readonly oid: Oid) {}

  header(): RawObject {
    return EMPTY_TREE;
  }

  read(): RawObject {
    return EMPTY_TREE;
  }

  stream(): undefined {
    return undefined;
  }

  diskSize(): number {
    return 0;
  }

  modifiedAt(): undefined {
    return undefined;
  }
}
