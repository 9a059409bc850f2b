import { Commit } from '../objects/commit.js';
import type { HashAlgorithm, Oid } from '../hash/hash.js';
import { grown } from '../lists/columns.js';

const LINE_FEED = 0x0a;
const NOT_HEX = 0x100;
const DIGIT_VALUES = Uint16Array.from({ length: 256 }, (_, byte) => {
  const value = parseInt(String.fromCharCode(byte), 16);
  return Number.isNaN(value) ? NOT_HEX : value;
});

/** What a walk needs of one commit. It is filled anew for each, since making strings of them would double the cost. */
export class CommitOutline {
  /** The tree's name as bytes, then each parent's. */
  names: Uint8Array;
  parentCount = 0;
  time = 0;

  constructor(private readonly hash: HashAlgorithm) {
    this.names = new Uint8Array(4 * hash.byteLength);
  }

  /** A commit that is odd in any way is left to the full parser, which also names what is wrong with it. */
  takeContent(oid: Oid, content: Buffer, graftedParents: readonly Oid[] | undefined): void {
    if (graftedParents || !this.#takeUsual(content))
      this.takeParsed(new Commit(oid, content, this.hash, graftedParents));
  }

  takeParsed({ tree, parents, commitTime }: Commit): void {
    this.#makeRoom(parents.length);
    this.names.set(Buffer.from(tree + parents.join(''), 'hex'));
    this.parentCount = parents.length;
    this.time = commitTime;
  }

  #takeUsual(content: Buffer): boolean {
    let position = this.#takeName(content, 0, 'tree ', 0);
    for (this.parentCount = 0; position > 0 && content[position] === 0x70;) {
      position = this.#takeName(content, position, 'parent ', ++this.parentCount);
    }
    if (position < 0 || !startsWith(content, position, 'author ')) return false;
    position = lineEndAt(content, position) + 1;
    if (!startsWith(content, position, 'committer ')) return false;
    // The line ends in "> 1700000000 +0000".
    const end = lineEndAt(content, position) - ' +0000'.length;
    let start = end;
    while (isDigit(content[start - 1])) start--;
    if (start <= position || end - start > 15 || content[end] !== 0x20 || !startsWith(content, start - 2, '> '))
      return false;
    for (let index = end + 2; index < end + 6; index++) if (!isDigit(content[index])) return false;
    if (start === end || content[end + 1] === 0x3e) return false;
    let time = 0;
    for (let index = start; index < end; index++) time = time * 10 + ((content[index] ?? 0) - 0x30);
    this.time = time;
    return true;
  }

  #makeRoom(parentCount: number): void {
    const length = (parentCount + 1) * this.hash.byteLength;
    if (length > this.names.length) this.names = grown(this.names, 2 * length);
  }

  /** Returns where the next line starts, or -1. */
  #takeName(content: Buffer, line: number, prefix: string, place: number): number {
    const { byteLength, hexLength } = this.hash;
    const start = line + prefix.length;
    if (!startsWith(content, line, prefix) || content[start + hexLength] !== LINE_FEED) return -1;
    this.#makeRoom(place);
    const { names } = this;
    let allBits = 0;
    for (let index = 0; index < byteLength; index++) {
      const high = DIGIT_VALUES[content[start + 2 * index] ?? 0] ?? 0;
      const byte = (high << 4) | (DIGIT_VALUES[content[start + 2 * index + 1] ?? 0] ?? 0);
      names[place * byteLength + index] = byte;
      allBits |= byte;
    }
    return allBits < NOT_HEX ? start + hexLength + 1 : -1;
  }
}

function startsWith(content: Buffer, start: number, text: string): boolean {
  for (let index = 0; index < text.length; index++) if (content[start + index] !== text.charCodeAt(index)) return false;
  return true;
}

function lineEndAt(content: Buffer, start: number): number {
  let end = start;
  while (end < content.length && content[end] !== LINE_FEED) end++;
  return end;
}

function isDigit(byte: number | undefined): boolean {
  return byte !== undefined && byte >= 0x30 && byte <= 0x39;
}
