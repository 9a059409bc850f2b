import { badAnswer } from './fetch-error.js';

const LENGTH_DIGITS = 4;
const LONGEST_PACKET = 65_520;

export const FLUSH = '0000';
export const DELIMITER = '0001';

/** Data, or one of the marks that have none. */
export type Packet = Buffer | typeof FLUSH | typeof DELIMITER;

/** A pkt-line (gitprotocol-common) of ASCII text. */
export function packetOf(line: string): string {
  return `${(line.length + LENGTH_DIGITS + 1).toString(16).padStart(LENGTH_DIGITS, '0')}${line}\n`;
}

export function lineOf(packet: Buffer): string {
  return packet.toString().replace(/\n$/, '');
}

/** The packets of a stream. Its reader must stop by itself, so the end of the stream is an error. */
export async function* readPackets(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Packet, never> {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= LENGTH_DIGITS) {
      const digits = rest.toString('latin1', 0, LENGTH_DIGITS);
      const isMark = digits === FLUSH || digits === DELIMITER;
      const length = isMark ? LENGTH_DIGITS : /^[0-9a-f]{4}$/i.test(digits) ? parseInt(digits, 16) : 0;
      if (length < LENGTH_DIGITS || length > LONGEST_PACKET) throw badAnswer("is not in Git's packet format");
      if (rest.length < length) break;
      yield isMark ? digits : rest.subarray(LENGTH_DIGITS, length);
      rest = rest.subarray(length);
    }
  }
  throw badAnswer('is cut short');
}
