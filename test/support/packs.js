// Writes by hand the packs and loose objects that Git reads, or refuses, but will not make.
import { createHash } from 'node:crypto';
import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, deflateSync } from 'node:zlib';
import { writeFile } from './git.js';

const TYPE_CODES = { commit: 1, tree: 2, blob: 3, tag: 4 };

export const sha1 = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash('sha1')).digest();

export function blobOid(content) {
  return sha1(`blob ${Buffer.byteLength(content)}\0`, content).toString('hex');
}

/** A whole entry for `writePack`. */
export function blobEntry(content, more = {}) {
  return { oid: blobOid(content), type: 'blob', data: content, ...more };
}

/** Instructions are bytes to insert, or `[offset, size]` to copy from the base. */
export function encodeDelta(baseSize, resultSize, instructions) {
  const encoded = instructions.map((instruction) => {
    if (!Array.isArray(instruction)) return [Buffer.byteLength(instruction), ...Buffer.from(instruction)];
    const fields = Buffer.alloc(7);
    fields.writeUInt32LE(instruction[0]);
    fields.writeUIntLE(instruction[1] === 0x10000 ? 0 : instruction[1], 4, 3);
    const present = fields.reduce((bits, byte, index) => (byte ? bits | (1 << index) : bits), 0x80);
    return [present, ...fields.filter(Boolean)];
  });
  return Buffer.from([...sizeBytes(baseSize), ...sizeBytes(resultSize), ...encoded.flat()]);
}

/**
 * Writes a SHA-1 pack and its index, and returns their path without an extension. An entry has an `oid`, its `data`,
 * and a `type` or a `base`: an earlier entry's number, or an oid. `size` is what it claims. `at` leaves a hole before
 * it, which the pack's checksum passes over.
 */
export function writePack(repository, entries, { prefix = 'pack', compress = deflateSync } = {}) {
  const header = Buffer.concat([Buffer.from('PACK'), uint32(2), uint32(entries.length)]);
  const placed = [];
  let end = header.length;
  for (const { oid, type, base, data, size = Buffer.byteLength(data), at = end } of entries) {
    const code = TYPE_CODES[type] ?? (typeof base === 'number' ? 6 : 7);
    const link = type ? [] : code === 6 ? distanceBytes(at - placed[base].offset) : Buffer.from(base, 'hex');
    const more = size < 16 ? [] : sizeBytes(Math.floor(size / 16));
    const opening = [(more.length > 0 ? 0x80 : 0) | (code << 4) | (size % 16), ...more, ...link];
    const bytes = Buffer.concat([Buffer.from(opening), compress(data)]);
    placed.push({ oid, offset: at, bytes });
    end = at + bytes.length;
  }
  const checksum = sha1(header, ...placed.map(({ bytes }) => bytes));
  mkdirSync(repository.gitPath('objects/pack'), { recursive: true });
  const path = repository.gitPath(`objects/pack/${prefix}-${checksum.toString('hex')}`);
  const fd = openSync(`${path}.pack`, 'w');
  for (const { offset, bytes } of [{ offset: 0, bytes: header }, ...placed, { offset: end, bytes: checksum }]) {
    writeSync(fd, bytes, 0, bytes.length, offset);
  }
  closeSync(fd);
  writeFile(`${path}.idx`, indexOf(placed, checksum));
  return path;
}

/** Stores these bytes, header and all, under their hash or under `oid`. */
export function writeLoose(repository, bytes, { oid = sha1(bytes).toString('hex'), compress = deflateSync } = {}) {
  writeFile(loosePath(repository, oid), compress(bytes));
  return oid;
}

export function loosePath(repository, oid) {
  return join(repository.gitPath('objects'), oid.slice(0, 2), oid.slice(2));
}

/** Makes the trailer of a changed SHA-1 file right again, so that only a deeper check can find the change. */
export function withTrailer(bytes) {
  const body = bytes.subarray(0, -20);
  return Buffer.concat([body, sha1(body)]);
}

export function fanoutOf(oids) {
  const counts = new Array(256).fill(0);
  for (const oid of oids) counts[parseInt(oid.slice(0, 2), 16)]++;
  let total = 0;
  return Buffer.concat(counts.map((count) => uint32((total += count))));
}

function indexOf(placed, packChecksum) {
  const rows = placed.toSorted((a, b) => (a.oid < b.oid ? -1 : Number(a.oid > b.oid)));
  const large = rows.filter(({ offset }) => offset >= 2 ** 31);
  const body = Buffer.concat([
    uint32(0xff744f63),
    uint32(2),
    fanoutOf(rows.map(({ oid }) => oid)),
    ...rows.map(({ oid }) => Buffer.from(oid, 'hex')),
    ...rows.map(({ bytes }) => uint32(crc32(bytes))),
    ...rows.map((row) => uint32(row.offset < 2 ** 31 ? row.offset : 2 ** 31 + large.indexOf(row))),
    ...large.flatMap(({ offset }) => [uint32(Math.floor(offset / 2 ** 32)), uint32(offset % 2 ** 32)]),
    packChecksum,
  ]);
  return Buffer.concat([body, sha1(body)]);
}

function uint32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function sizeBytes(size) {
  return size < 128 ? [size] : [0x80 | (size % 128), ...sizeBytes(Math.floor(size / 128))];
}

function distanceBytes(distance, flag = 0) {
  const last = flag | (distance % 128);
  return distance < 128 ? [last] : [...distanceBytes(Math.floor(distance / 128) - 1, 0x80), last];
}
