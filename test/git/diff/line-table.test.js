import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LineTable } from '../../../src/git/diff/lines/line-table.js';
import { runNow } from '../../../src/git/runtime/pacer.js';
import { Scratch } from '../../../src/git/runtime/scratch.js';

const piece = fc.constantFrom('a\n', 'b\n', 'ab\n', '\n', 'a', '\r\n', 'long line\n'.repeat(40), 'x\ny\nz\n');
const edit = fc.tuple(fc.nat(60), fc.nat(3), fc.array(piece, { maxLength: 3 }));

test('lines that are taken from a similar text, into memory that was used before, are those of the text itself', () => {
  const property = fc.property(
    fc.array(piece, { maxLength: 60 }),
    fc.array(edit, { maxLength: 12 }),
    (parts, edits) => {
      const [table, ids] = [new LineTable(), new Map()];
      const storage = [new Scratch(), new Scratch()];
      let similar;
      for (const [version, [at, removed, added]] of [[0, 0, []], ...edits].entries()) {
        parts.splice(at, removed, ...added);
        const own = storage[version % 2].reset();
        similar = runNow(table.split(own.copy(Buffer.from(parts.join(''))), similar, own));
        const { content, starts } = similar;
        const expected = parts.join('').match(/[^\n]*\n|[^\n]+/g) ?? [];
        expect(
          Array.from(similar.ids, (_, line) => content.toString('latin1', starts[line], starts[line + 1])),
        ).toEqual(expected);
        for (const line of expected) if (!ids.has(line)) ids.set(line, ids.size);
        expect([...similar.ids]).toEqual(expected.map((line) => ids.get(line)));
      }
    },
  );
  fc.assert(property, { numRuns: 200 });
});
