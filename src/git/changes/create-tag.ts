import type { Oid } from '../hash/hash.js';
import type { ByteString } from '../text/bytes.js';
import { makeChange } from './make-change.js';
import { storedMessage, writeTag } from './new-objects.js';
import { fullName, TAGS } from './ref-names.js';
import { openNew } from './update-refs.js';
import type { Writer } from './writer.js';

export interface TagRequest {
  readonly name: ByteString;
  readonly oid: string;
  readonly message: string;
}

/** An annotated tag and its ref. Returns the tag's oid. */
export function createTag(writer: Writer, request: TagRequest): Promise<Oid> {
  return makeChange(writer, 'tag', async (draft) => {
    const refName = fullName(TAGS, request.name);
    const ref = openNew(draft, refName);
    // As with `git tag -m ''`, a tag may say nothing.
    const message = request.message.trim() === '' ? '' : storedMessage(request.message);
    const tag = await writeTag(draft, {
      target: draft.requireOid(request.oid),
      name: refName.slice(TAGS.length),
      message,
    });
    await draft.move(ref, tag);
    return tag;
  });
}
