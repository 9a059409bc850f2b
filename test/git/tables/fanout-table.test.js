import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FilePath } from '../../../src/git/files/file-path.js';
import { SHA1, SHA256 } from '../../../src/git/hash/hash.js';
import { FANOUT_SIZE, FanoutTable } from '../../../src/git/tables/fanout-table.js';
import { Resources } from '../../../src/git/runtime/resources.js';
import { WindowedFile } from '../../../src/git/files/windowed-file.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { writeFile } from '../../support/git.js';
import { fanoutOf, sha1 } from '../../support/packs.js';

const path = join(temporaryFolder(), 'table');

function withTable(hash, oids, check) {
  writeFile(path, Buffer.concat([fanoutOf(oids), Buffer.from(oids.join(''), 'hex')]));
  const file = WindowedFile.open(new FilePath(path, 'table'), new Resources());
  check(new FanoutTable(file, hash, { fanoutOffset: 0, namesOffset: FANOUT_SIZE }));
  file.release();
}

describe.each([SHA1, SHA256])('$name', (hash) => {
  // Shared starts crowd the first and last buckets, defeat interpolation, and make duplicates.
  const oid = fc
    .tuple(fc.constantFrom('', '', '00', 'ff', '00000000', 'ffffffff', '7fffffff', '8'.repeat(39)), fc.nat(2000))
    .map(([start, seed]) => (start + sha1(String(seed)).toString('hex').repeat(2)).slice(0, hash.hexLength));
  const table = fc.array(oid, { maxLength: 700, size: 'max' }).map((oids) => oids.sort());

  test('the fanout search finds the first copy of what is there, and nothing else', () => {
    const property = fc.property(table, fc.array(oid), (oids, others) =>
      withTable(hash, oids, (searched) => {
        const wanted = [...oids, ...others];
        expect(wanted.map((name) => searched.find(name))).toEqual(wanted.map((name) => oids.indexOf(name)));
      }),
    );
    fc.assert(property, { numRuns: 40 });
  });

  test('a prefix is bounded where a plain scan bounds it', () => {
    const property = fc.property(table, fc.array(fc.tuple(oid, fc.nat(12))), (oids, prefixes) =>
      withTable(hash, oids, (searched) => {
        for (const bound of prefixes.flatMap(([name, length]) => [
          name.slice(0, length),
          `${name.slice(0, length)}:`,
          `${name}\0`,
          `${name.slice(0, length)}\u0100`,
        ])) {
          expect(searched.lowerBound(bound)).toBe(oids.filter((name) => name < bound).length);
        }
      }),
    );
    fc.assert(property, { numRuns: 40 });
  });
});
