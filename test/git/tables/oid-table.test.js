import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { OidTable } from '../../../src/git/tables/oid-table.js';

const spread = (name) => (number) => createHash(name).update(String(number)).digest('hex');
const sameFirstByte = (number) => `00${spread('sha1')(number).slice(2)}`;

test.each([
  ['SHA-1', spread('sha1')],
  ['SHA-256', spread('sha256')],
  ['names with one first byte', sameFirstByte],
])('%s: each name keeps its row, before and after the slots are split', (_name, oidOf) => {
  const oids = Array.from({ length: 70_000 }, (_, number) => oidOf(number));
  const table = new OidTable(oids[0].length / 2);
  const isWrong = (oid, row) =>
    table.find(oid) !== row || table.addAt(Buffer.from(`ff${oid}`, 'hex'), 1) !== row || table.oidAt(row) !== oid;

  expect(oids.filter((oid, row) => table.find(oid) !== -1 || table.add(oid) !== row || isWrong(oid, row))).toEqual([]);
  expect(oids.filter(isWrong)).toEqual([]);
  expect(table.count).toBe(oids.length);
});
