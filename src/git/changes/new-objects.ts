import type { Oid } from '../hash/hash.js';
import { formatActor, type Actor } from '../objects/actor.js';
import { signatureField } from '../objects/signatures/signed-text.js';
import { badInput } from '../runtime/errors.js';
import { encodeUtf8, toBuffer, type ByteString } from '../text/bytes.js';
import { checkObject } from '../write/checks/check-object.js';
import type { Draft } from './draft.js';

export interface NewCommit {
  readonly tree: Oid;
  readonly parents: readonly Oid[];
  readonly author: Actor;
  /** As `storedMessage` gives it. */
  readonly message: ByteString;
}

export interface NewTag {
  readonly target: Oid;
  readonly name: ByteString;
  readonly message: ByteString;
}

export async function writeCommit(draft: Draft, { tree, parents, author, message }: NewCommit): Promise<Oid> {
  const { signer, view } = draft.writer;
  const header = headerOf([
    ['tree', tree],
    ...parents.map((parent) => ['parent', parent] as const),
    ['author', formatActor(author)],
    ['committer', formatActor(draft.committer)],
  ]);
  const signature = await signer?.(toBuffer(`${header}\n${message}`));
  const signed = signature === undefined ? '' : headerOf([[signatureField(view.hash), signature.trimEnd()]]);
  return writeChecked(draft, 'commit', `${header}${signed}\n${message}`);
}

export async function writeTag(draft: Draft, { target, name, message }: NewTag): Promise<Oid> {
  const type = draft.workspace.view.objects.findHeader(target)?.typeName;
  if (type === undefined) throw badInput(`A tag cannot point at ${target}: there is no such object.`);
  const header = headerOf([
    ['object', target],
    ['type', type],
    ['tag', name],
    ['tagger', formatActor(draft.committer)],
  ]);
  const text = `${header}\n${message}`;
  return writeChecked(draft, 'tag', text + ((await draft.writer.signer?.(toBuffer(text))) ?? ''));
}

/** Paragraphs with a blank line between them, and one line feed at the end. Nothing within them is changed. */
export function storedMessage(first: string, ...more: readonly (string | undefined)[]): ByteString {
  if (first.trim() === '') throw badInput('The message is empty.');
  const rest = more.map((text = '') => text.replace(/^\s*\n/, '').trimEnd()).filter(Boolean);
  const text = [first.trim(), ...rest].join('\n\n');
  if (text.includes('\0')) throw badInput('The message has a NUL character.');
  return encodeUtf8(`${text}\n`);
}

/** A line feed within a value continues its field, so no value can start another. */
function headerOf(fields: readonly (readonly [name: string, value: ByteString])[]): ByteString {
  return fields.map(([name, value]) => `${name} ${value.replaceAll('\n', '\n ')}\n`).join('');
}

async function writeChecked({ writer, workspace }: Draft, type: 'commit' | 'tag', text: ByteString): Promise<Oid> {
  const content = toBuffer(text);
  await writer.pacer.run(checkObject(workspace.view, type, content));
  return workspace.write(type, content);
}
