import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { buildSchema, execute, getIntrospectionQuery, GraphQLError, parse, validate } from 'graphql';
import { expect, test } from 'vitest';
import { executeOperation } from '../../src/graphql/execution/execute-operation.js';
import { pickOperation } from '../../src/graphql/execution/request.js';
import { Operation } from '../../src/graphql/operation.js';
import { createSchema } from '../../src/graphql/schema.js';
import { collect, mergeParts } from '../support/parts.js';

const FIELDS = `text(add: Int = 1): String, sureText: String!, texts: [String], one: Thing, sureOne: Thing!,
  some: [Thing], sureSome: [Thing!]!, someSure: [A!]`;
const schema = buildSchema(`
  directive @defer(if: Boolean! = true, label: String) on FRAGMENT_SPREAD | INLINE_FRAGMENT
  directive @stream(if: Boolean! = true, label: String, initialCount: Int = 0) on FIELD
  interface Thing { ${FIELDS} }
  type A implements Thing { ${FIELDS} }
  type B implements Thing { ${FIELDS} }
  type Query implements Thing { ${FIELDS} }
  type Mutation { step(number: Int!): Int }
`);

/** Values that are the same on every run with one seed: there, late, absent, or failing in each possible way. */
function thing(seed, withFailures, isPrompt = false) {
  const outcome = (name, make) => {
    const own = `${seed}.${name}`;
    const roll = crc32(own) % 40;
    const failure = new GraphQLError(own, { extensions: { code: 'CORRUPT_DATA' } });
    if (withFailures && roll === 0) return null;
    if (withFailures && roll === 1) return failure;
    if (isPrompt) return withFailures && roll < 4 ? failure : make(own);
    if (withFailures && roll === 2) return handled(Promise.reject(failure));
    if (withFailures && roll === 3) return handled(setImmediate().then(() => Promise.reject(failure)));
    return roll < 12 ? Promise.resolve(make(own)) : roll < 16 ? setImmediate().then(() => make(own)) : make(own);
  };
  const child = (own) => thing(own, withFailures, isPrompt);
  const list = (name, make) => () =>
    outcome(name, (own) => [0, 1, 2].slice(crc32(`${own}#`) % 4).map((i) => outcome(name + i, make)));
  return {
    __typename: crc32(`${seed}?`) % 2 ? 'A' : 'B',
    text({ add }) {
      const value = outcome('text', (own) => own + add);
      if (value instanceof Error) throw value;
      return value;
    },
    sureText: () => outcome('sureText', String),
    texts: list('texts', String),
    one: () => outcome('one', child),
    sureOne: () => outcome('sureOne', child),
    some: list('some', child),
    sureSome: list('sureSome', child),
    someSure: list('someSure', child),
  };
}

function handled(promise) {
  promise.catch(() => undefined);
  return promise;
}

const condition = fc.constantFrom(
  '',
  '',
  '',
  '@skip(if: $yes)',
  '@skip(if: false)',
  '@include(if: $no)',
  '@include(if: $yes)',
);

function queries(defer, stream) {
  const later = fc.constantFrom('', defer);
  const { set } = fc.letrec((tie) => ({
    set: fc.array(tie('selection'), { minLength: 1, maxLength: 3 }).map((items) => `{ ${items.join(' ')} }`),
    selection: fc
      .oneof(
        { maxDepth: 4, depthSize: 'large' },
        fc.tuple(
          fc.constantFrom('text', 'two: text(add: $two)', 'sureText', `texts ${stream}`, '__typename', '...Named'),
          condition,
        ),
        fc.tuple(
          fc.constantFrom('one', 'sureOne', 'other: one', `some ${stream}`, `sureSome ${stream}`),
          condition,
          tie('set'),
        ),
        fc.tuple(fc.constant('someSure'), condition, fc.constant('{ sureText ...Named }')),
        fc.tuple(fc.constantFrom('...', '... on Thing'), condition, later, tie('set')),
        fc.tuple(fc.constant('... on Thing { ... on A'), later, tie('set'), fc.constant('}')),
      )
      .map((words) => words.join(' ')),
  }));
  return set.map(
    (selections) => `query($yes: Boolean!, $no: Boolean = false, $two: Int) { ...Named ... ${selections} }
      fragment Named on Thing { named: text(add: $two) @include(if: $yes) @skip(if: $no) }`,
  );
}

function run(query, { root, on = schema, limits, signal, variableValues = { yes: true, two: 2 } } = {}) {
  const services = {
    limits: { maxCost: Infinity, maxInlineBytes: Infinity, maxResponseBytes: Infinity, ...limits },
    onUnexpected: () => undefined,
  };
  const document = parse(query);
  const request = { schema: on, document, definition: pickOperation(document), variableValues };
  setRoot(root);
  return executeOperation(request, { operation: new Operation(services, {}, signal, {}) });
}

function setRoot(root) {
  for (const type of [schema.getQueryType(), schema.getMutationType()]) {
    for (const field of Object.values(type.getFields())) field.resolve = (_, args) => root[field.name](args);
  }
}

/** graphql-js gets the same values without promises, since it leaves rejections in a failed list unhandled. */
function reference(query, seed, withFailures) {
  setRoot(thing(seed, withFailures, true));
  return execute({ schema, document: parse(query), variableValues: { yes: true, two: 2 } });
}

test('random queries with failures anywhere get the data of graphql-js, in its order', async () => {
  const property = fc.asyncProperty(queries('', ''), fc.nat(), async (query, seed) => {
    expect(validate(schema, parse(query))).toEqual([]);
    const ours = await run(query, { root: thing(seed, true) });
    const theirs = reference(query, seed, true);
    expect(JSON.stringify(ours.data)).toBe(JSON.stringify(theirs.data));
    // Which of several failures below one null is reported depends on which comes first.
    const nulls = ({ data, errors = [] }) => new Set(errors.map(({ path }) => String(pathOfNull(data, path))));
    expect(nulls(ours)).toEqual(nulls(theirs));
  });
  await fc.assert(property, { numRuns: 600 });
});

function pathOfNull(data, path) {
  return data === null ? [] : [path[0], ...pathOfNull(data[path[0]], path.slice(1))];
}

test('random queries with @defer and @stream add up to the answer without them', async () => {
  const streams = fc.constantFrom('@stream', '@stream(initialCount: 1)', '@stream(initialCount: 3)');
  const property = fc.asyncProperty(
    streams.chain((stream) => queries('@defer', stream)),
    fc.nat(),
    async (query, seed) => {
      const result = await run(query, { root: thing(seed, false) });
      const parts = Symbol.asyncIterator in result ? await collect(result) : [result];
      expect(parts.map(({ hasNext = false }) => hasNext)).toEqual(parts.map((_, index) => index < parts.length - 1));
      expect(mergeParts(JSON.parse(JSON.stringify(parts)))).toEqual({
        data: reference(query, seed, false).data,
        errors: [],
      });
    },
  );
  await fc.assert(property, { numRuns: 300 });
});

test('introspection gives what graphql-js gives', async () => {
  const on = createSchema({ nodeFields: true });
  const query = getIntrospectionQuery({ inputValueDeprecation: true, directiveIsRepeatable: true });
  expect(JSON.stringify(await run(query, { on }))).toBe(
    JSON.stringify(execute({ schema: on, document: parse(query) })),
  );
});

test('any alias is only a key', async () => {
  const result = await run('{ __proto__: text constructor: text toJSON: text }', { root: { text: () => 'x' } });
  expect(JSON.stringify(result)).toBe('{"data":{"__proto__":"x","constructor":"x","toJSON":"x"}}');
});

test('an argument that is null gets its default', async () => {
  expect(await run('{ text(add: null) }', { root: { text: ({ add }) => add } })).toEqual({ data: { text: '1' } });
});

test('mutations run one after another', async () => {
  const log = [];
  const step = async ({ number }) => (log.push(`start ${number}`), await setImmediate(), log.push(`end ${number}`));
  await run('mutation { a: step(number: 1) b: step(number: 2) }', { root: { step } });
  expect(log).toEqual(['start 1', 'end 1', 'start 2', 'end 2']);
});

test('a long list lets other work run, and stops when it is cancelled', async () => {
  const controller = new AbortController();
  let resolved = 0;
  const item = { __typename: 'A', text: () => resolved++ };
  void setImmediate().then(() => controller.abort(new GraphQLError('Stopped.')));
  const root = { some: () => Array(5_000_000).fill(item), text: () => 'kept' };
  const { data, errors } = await run('{ text some { text } }', { root, signal: controller.signal });
  expect(data).toEqual({ text: 'kept', some: null });
  expect(errors).toMatchObject([{ message: 'Stopped.', path: ['some'] }]);
  expect(resolved).toBeLessThan(5_000_000);
});

test('the items before one that fails where null is not allowed are still streamed', async () => {
  const items = Array.from({ length: 10 }, (_, index) => ({ sureText: index === 5 ? new GraphQLError('Bad.') : 'x' }));
  const { data, errors } = mergeParts(
    await collect(await run('{ someSure @stream { sureText } }', { root: { someSure: () => items } })),
  );
  expect(data.someSure).toHaveLength(5);
  expect(errors).toMatchObject([{ path: ['someSure', 5, 'sureText'] }]);
});

test('nothing is sent for a place that an error has made null', async () => {
  const one = () => ({
    __typename: 'A',
    texts: ['x'],
    text: 'x',
    sureText: () => setImmediate(new GraphQLError('Bad.')),
  });
  const parts = await collect(await run('{ one { texts @stream ... @defer { text } sureText } }', { root: { one } }));
  expect(parts).toMatchObject([{ data: { one: null } }, { hasNext: false }]);
});

test('a quick deferred fragment does not wait for a slow one', async () => {
  let finish;
  const root = { text: () => new Promise((resolve) => (finish = resolve)), sureText: () => 'quick' };
  const parts = await run('{ ... @defer(label: "slow") { text } ... @defer(label: "quick") { sureText } }', { root });
  await parts.next();
  expect((await parts.next()).value.incremental).toMatchObject([{ label: 'quick', path: [] }]);
  finish('done');
  expect((await parts.next()).value.incremental).toMatchObject([{ label: 'slow', data: { text: 'done' } }]);
});
