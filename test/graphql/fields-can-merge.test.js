import fc from 'fast-check';
import { buildSchema, OverlappingFieldsCanBeMergedRule, parse, validate } from 'graphql';
import { expect, test } from 'vitest';
import { fieldsCanMergeRule } from '../../src/graphql/execution/fields-can-merge.js';

const COMMON = 'name(a: Int, b: [In]): String, next: Item, list: [Item]';
const schema = buildSchema(`
  directive @stream(initialCount: Int) on FIELD
  input In { x: Int, y: Int }
  interface Item { ${COMMON} }
  type A implements Item { ${COMMON}, own: String, sure: String! }
  type B implements Item { ${COMMON}, own: Int, sure: String }
  type Query { item: Item }
`);

const messagesOf = (text, rule = fieldsCanMergeRule(1e6)) =>
  validate(schema, parse(text), [rule]).map(({ message }) => message);
const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');

test('it accepts what graphql-js accepts, on random queries', () => {
  const alias = fc.constantFrom('', '', '', '', '', '', 'x: ');
  const leaf = fc.constantFrom(
    ...['name', 'name', 'name', 'own', 'sure', 'y: name', 'y: sure', '...F', '...G', '__typename'],
    ...['z: name(a: 1)', 'z: name(a: $a)', 'w: name(a: 1, b: [{ x: 1, y: 2 }])', 'w: name(b: [{ y: 2, x: 1 }], a: 1)'],
  );
  const setOf = (depth) => {
    const opening = fc.oneof(
      fc.tuple(alias, fc.constantFrom('next', 'next', 'list')).map((words) => words.join('')),
      fc.constantFrom('... on A', '... on B', '... on A', '... on B', '... on Item', '...'),
    );
    const nested = depth > 0 && fc.tuple(opening, setOf(depth - 1)).map((words) => words.join(' '));
    const selection = nested ? fc.oneof(leaf, nested, nested, nested) : leaf;
    return fc.array(selection, { minLength: 1, maxLength: 3 }).map((all) => `{ ${all.join(' ')} }`);
  };
  const verdicts = { true: 0, false: 0 };
  fc.assert(
    fc.property(setOf(4), setOf(1), setOf(1), (main, one, other) => {
      const fragments = `fragment F on Item ${one.replace(/\.\.\.F/g, '...G')} fragment G on A ${other.replace(/\.\.\.[FG]/g, 'name')}`;
      const text = `{ item ${main} } ${fragments}`;
      const isValid = messagesOf(text, OverlappingFieldsCanBeMergedRule).length === 0;
      verdicts[isValid]++;
      expect(messagesOf(text).length === 0).toBe(isValid);
    }),
    { numRuns: 600 },
  );
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(60);
});

test.each([
  '{ item { x: name x: __typename } }',
  '{ item { next { name(a: 1) } } item { next { name(a: 2) } } }',
  '{ item { ... on A { own } ... on B { own } } }',
])('it says what graphql-js says of %s', (text) => {
  expect(messagesOf(text)).toEqual(messagesOf(text, OverlappingFieldsCanBeMergedRule));
  expect(messagesOf(text)).toHaveLength(1);
});

test('merged fields agree on @stream', () => {
  expect(messagesOf('{ item { list @stream { name } list @stream { name } } }')).toEqual([]);
  for (const other of ['', '@stream(initialCount: 1)'])
    expect(messagesOf(`{ item { list @stream { name } list ${other} { name } } }`)[0]).toMatch(/differing stream/);
});

test.each([
  ['aliases', (n) => `{ ${repeat(n, (i) => `a${i}: item { next { name(a: ${i}) } }`)} }`],
  ['fields of one name', (n) => `{ ${repeat(n, (i) => `item { next { a${i}: name } }`)} }`],
  [
    'fragments side by side',
    (n) => `{ item { ${repeat(n, (i) => `...F${i}`)} } } ${repeat(n, (i) => `fragment F${i} on A { next { name } }`)}`,
  ],
])('%s take a few steps each', (_, make) => {
  expect(messagesOf(make(2000), fieldsCanMergeRule(2000 * 16))).toEqual([]);
});

test('fragments that spread themselves come to an end', () => {
  expect(messagesOf('{ item { ...F } } fragment F on Item { next { ...F } next { next { ...F } } }')).toEqual([]);
});

test('it gives up when its steps are used', () => {
  expect(messagesOf(`{ ${repeat(100, () => 'item { name }')} }`, fieldsCanMergeRule(100))).toEqual([
    'The query repeats fields or fragments too often.',
  ]);
});
