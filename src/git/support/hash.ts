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

/** The oid that `text` spells in either case, if it is a full one. */
export function parseOid(hash: HashAlgorithm, text: string): Oid | undefined {
  return text.length === hash.hexLength && HEX.test(text) ? text.toLowerCase() : undefined;
}
