import { createHash } from 'node:crypto';

export const MAGIC = Buffer.from('SSHSIG');
export const NAMESPACE = 'git';

/** Reads the data types of the SSH protocol (RFC 4251). Throws a RangeError where the data ends too soon. */
export class WireReader {
  position = 0;

  constructor(readonly data: Buffer) {}

  get isAtEnd(): boolean {
    return this.position === this.data.length;
  }

  take(length: number): Buffer {
    if (this.position + length > this.data.length) throw new RangeError('The data ends too soon.');
    return this.data.subarray(this.position, (this.position += length));
  }

  uint32(): number {
    return this.take(4).readUInt32BE();
  }

  uint64(): number {
    return Number(this.take(8).readBigUInt64BE());
  }

  bytes(): Buffer {
    return this.take(this.uint32());
  }

  text(): string {
    return this.bytes().toString();
  }
}

/** Each value with its length before it. */
export function wireStrings(...values: readonly (Buffer | string)[]): Buffer {
  return Buffer.concat(
    values.flatMap((value) => {
      const length = Buffer.alloc(4);
      length.writeUInt32BE(Buffer.byteLength(value));
      return [length, Buffer.from(value)];
    }),
  );
}

/** What the key signs in place of the payload (PROTOCOL.sshsig of OpenSSH). */
export function signedData(digest: string, payload: Buffer): Buffer {
  return Buffer.concat([MAGIC, wireStrings(NAMESPACE, '', digest, createHash(digest).update(payload).digest())]);
}
