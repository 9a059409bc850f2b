import type { ByteString } from '../../text/bytes.js';
import type { HashAlgorithm } from '../../hash/hash.js';
import { directRef, symbolicRef, type Ref, type ReflogEntry } from '../ref-store.js';
import type { ValueDecoder } from './block.js';

export const DELETION = 0;
export const ONE_OID = 1;
export const OID_AND_PEELED = 2;
export const SYMBOLIC = 3;
export const LOG_ENTRY = 1;

/** A tombstone decodes to undefined. */
export function refDecoder({ byteLength }: HashAlgorithm): ValueDecoder<Ref | undefined> {
  return (reader, name, kind) => {
    reader.varint(); // The update index, which the order of the tables makes redundant.
    if (kind === DELETION) return undefined;
    if (kind === SYMBOLIC) return symbolicRef(name, reader.countedText());
    if (kind !== ONE_OID && kind !== OID_AND_PEELED) throw reader.corrupt();
    const oid = reader.text(byteLength, 'hex');
    return directRef(name, oid, kind === OID_AND_PEELED ? reader.text(byteLength, 'hex') : oid);
  };
}

export function logDecoder({ byteLength }: HashAlgorithm): ValueDecoder<ReflogEntry | undefined> {
  return (reader, key, kind) => {
    if (kind === DELETION) return undefined;
    if (kind !== LOG_ENTRY) throw reader.corrupt();
    const oldOid = reader.text(byteLength, 'hex');
    const newOid = reader.text(byteLength, 'hex');
    const name = reader.countedText();
    const email = reader.countedText();
    const time = reader.varint();
    // The format document says minutes, but Git stores the zone's four digits as a decimal number.
    const zone = reader.int16();
    const timezone = (zone < 0 ? '-' : '+') + String(Math.abs(zone)).padStart(4, '0');
    const message = reader.countedText().replace(/\n$/, '');
    return { sequence: updateIndexOf(key), oldOid, newOid, committer: { name, email, time, timezone }, message };
  };
}

/** A log key ends in the inverted update index, which sorts the newest entry first. */
function updateIndexOf(key: ByteString): number {
  let index = 0;
  for (const byte of key.slice(-8)) index = index * 256 + (0xff - byte.charCodeAt(0));
  return index;
}
