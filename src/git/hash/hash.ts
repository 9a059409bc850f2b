import { createHash, type Hash } from 'node:crypto';

/** A full object name in lower-case hex. */
export type Oid = string;

export interface HashAlgorithm {
  readonly name: 'sha1' | 'sha256';
  /** The number that stands for it in Git's binary files. */
  readonly formatId: number;
  readonly byteLength: number;
  readonly hexLength: number;
  readonly nullOid: Oid;
  readonly emptyTree: Oid;
}

export const SHA1 = describeAlgorithm('sha1', 1);
export const SHA256 = describeAlgorithm('sha256', 2);

function describeAlgorithm(name: HashAlgorithm['name'], formatId: number): HashAlgorithm {
  const emptyTree = createHash(name).update('tree 0\0').digest('hex');
  const hexLength = emptyTree.length;
  return { name, formatId, byteLength: hexLength / 2, hexLength, nullOid: '0'.repeat(hexLength), emptyTree };
}

/** A hash that has taken an object's header and awaits its content. */
export function startObjectHash(hash: HashAlgorithm, type: string, size: number): Hash {
  return createHash(hash.name).update(`${type} ${size}\0`, 'latin1');
}

export function hashObject(hash: HashAlgorithm, type: string, content: Buffer): Oid {
  return startObjectHash(hash, type, content.length).update(content).digest('hex');
}

const HEX = /^[0-9a-fA-F]+$/;

export function isHex(text: string): boolean {
  return HEX.test(text);
}

const NOT_HEX = 2;
const UPPER_CASE = 1;
const DIGIT_KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return !isHex(character) ? NOT_HEX : Number(character !== character.toLowerCase());
});

/** The oid that `text` spells in either case, if it is a full one. */
export function parseOid(hash: HashAlgorithm, text: string): Oid | undefined {
  if (text.length !== hash.hexLength) return undefined;
  let kinds = 0;
  for (let index = 0; index < text.length; index++) kinds |= DIGIT_KINDS[text.charCodeAt(index)] ?? NOT_HEX;
  return kinds >= NOT_HEX ? undefined : kinds === UPPER_CASE ? text.toLowerCase() : text;
}

/** The same from a buffer. The result is a string of its own, which keeps no larger one alive. */
export function parseOidAt({ hexLength }: HashAlgorithm, bytes: Buffer, start: number): Oid | undefined {
  const kinds = digitKinds(bytes, start, start + hexLength);
  if (kinds >= NOT_HEX) return undefined;
  const text = bytes.toString('latin1', start, start + hexLength);
  return kinds === UPPER_CASE ? text.toLowerCase() : text;
}

export function hasOidAt({ hexLength }: HashAlgorithm, bytes: Buffer, start: number): boolean {
  return digitKinds(bytes, start, start + hexLength) < NOT_HEX;
}

function digitKinds(bytes: Buffer, start: number, end: number): number {
  let kinds = 0;
  for (let index = start; index < end; index++) kinds |= DIGIT_KINDS[bytes[index] ?? 0] ?? NOT_HEX;
  return kinds;
}
