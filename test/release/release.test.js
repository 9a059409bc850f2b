// A program written against the first release keeps working. `recorded/` holds what that release itself answered, so
// mend the code when this fails, and not the recording.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as graphql from 'graphql';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { gatherSettings } from '../../src/cli/read-settings.js';
import { serveCommand } from '../../src/cli/serve.js';
import * as library from '../../src/git/index.js';
import { createGateway, createSchema } from '../../src/server/index.js';
import { temporaryFolder } from '../support/cleanup.js';
import { runCommand } from '../support/command.js';
import { writeFile } from '../support/git.js';
import { startServer } from '../support/server.js';
import * as questions from './questions.js';
import { buildRepositories } from './repositories.js';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const recorded = JSON.parse(read('recorded/answers.json'));
const released = graphql.buildSchema(read('recorded/schema.graphql'));
const lacking = (wanted, present) => wanted.filter((item) => !present.includes(item));

let folder, server;
const ask = (query) => server.data(query);

beforeAll(async () => {
  folder = buildRepositories();
  server = await startServer(folder, { allowWrites: true });
});

describe('the schema', () => {
  const current = graphql.buildSchema(graphql.printSchema(createSchema({ nodeFields: true })));

  test('has every type, field, argument and value', () => {
    expect(graphql.findBreakingChanges(released, current)).toEqual([]);
  });

  test('has every default', () => {
    const defaultsOf = (schema) =>
      [...Object.values(schema.getTypeMap()), ...schema.getDirectives()].flatMap((owner) =>
        (owner.args ?? Object.values(owner.getFields?.() ?? {})).flatMap((field) =>
          [field, ...(field.args ?? [])]
            .filter(({ defaultValue }) => defaultValue !== undefined)
            .map(({ name, defaultValue }) => `${owner.name}.${field.name} ${name} = ${JSON.stringify(defaultValue)}`),
        ),
      );
    expect(defaultsOf(released)).toContain('Commit.diff renames = true');
    expect(lacking(defaultsOf(released), defaultsOf(current))).toEqual([]);
  });
});

describe('a cursor', () => {
  const cases = questions.CONNECTIONS.map((connection, index) => [connection[1], connection[2], connection, index]);

  test.each(cases)('of %s(%s) keeps its place', async (_field, _args, connection, index) => {
    const { cursor, ...around } = recorded.cursors[index];
    expect(await questions.readAround(ask, connection, cursor)).toEqual(around);
  });

  test('was recorded for every connection', () => {
    const typeAfter = (type, step) =>
      step.startsWith('... on ')
        ? released.getType(step.slice('... on '.length))
        : graphql.getNamedType(type.getFields()[/^\w+/.exec(step)[0]].type);
    const asked = questions.CONNECTIONS.map(
      ([way, field]) => `${way.reduce(typeAfter, released.getQueryType())}.${field}`,
    );
    const all = Object.values(released.getTypeMap())
      .filter(graphql.isObjectType)
      .flatMap((type) =>
        Object.values(type.getFields())
          .filter(({ args }) => args.some(({ name }) => name === 'after'))
          .map(({ name }) => `${type}.${name}`),
      );
    expect(new Set(asked)).toEqual(new Set(all));
  });
});

test.each(recorded.nodes)('the id of a $node.__typename finds it, with the same fields', async ({ id, node }) => {
  expect(await questions.readNode(ask, released, id, node.__typename)).toEqual(node);
});

test('the routes answer, and the metrics have their names', async () => {
  expect(await questions.readRoutes(server.origin)).toEqual(recorded.routes);
  expect(lacking(recorded.metrics, await questions.readMetricNames(server.origin))).toEqual([]);
});

describe('the commands', () => {
  test.each(Object.entries(recorded.flags))('have their flags: %s', (name, flags) => {
    expect(lacking(flags, questions.flagsIn(runCommand([name, '--help']).stdout))).toEqual([]);
  });

  test.each(questions.COMMAND_LINES.map((args, index) => [args[0], args, index]))(
    'print JSON: %s',
    (_, args, index) => {
      const { status, stdout } = runCommand(args, { cwd: folder });
      expect([status, JSON.parse(stdout)]).toMatchObject([0, recorded.commands[index]]);
    },
  );
});

describe('the settings', () => {
  afterEach(() => vi.unstubAllEnvs());
  const given = (index) =>
    Object.fromEntries(Object.keys(questions.SETTINGS[index]).map((name) => [name, recorded.settings[index][name]]));

  test('have their defaults, and no limit is lower', () => {
    const defaults = gatherSettings([], {});
    const isWorse = ([name, value]) =>
      name.startsWith('max') ? !(defaults[name] >= value) : JSON.stringify(defaults[name]) !== JSON.stringify(value);
    expect(Object.entries(recorded.defaults).filter(isWorse)).toEqual([]);
    expect(lacking(Object.keys(recorded.defaults), questions.SETTINGS.flatMap(Object.keys))).toEqual([]);
  });

  test('are read from flags', () => {
    const command = serveCommand();
    expect(command.parseOptions(questions.asFlags(questions.SETTINGS[0])).unknown).toEqual([]);
    expect(gatherSettings([], command.opts())).toMatchObject(given(0));
    // The help leaves out the form of a switch that gives its default.
    const switches = Object.fromEntries(Object.entries(recorded.defaults).filter(([, value]) => value === !!value));
    expect(command.parseOptions(questions.asFlags(switches)).unknown).toEqual([]);
    expect(gatherSettings([], command.opts())).toMatchObject(switches);
  });

  test.each([0, 1])('are read from variables (group %i)', (index) => {
    for (const [name, value] of questions.asVariables(questions.SETTINGS[index])) vi.stubEnv(name, value);
    expect(gatherSettings([], {})).toMatchObject(given(index));
  });

  test.each([0, 1])('are read from a file, named by a flag or a variable (group %i)', (index) => {
    const config = join(temporaryFolder(), 'packgate.json');
    writeFile(config, JSON.stringify(questions.SETTINGS[index]));
    expect(gatherSettings([], { config })).toMatchObject(given(index));
    vi.stubEnv('PACKGATE_CONFIG', config);
    expect(gatherSettings([], {})).toMatchObject(given(index));
  });
});

describe('the package', () => {
  test('exports every name', async () => {
    const manifest = JSON.parse(read('../../package.json'));
    expect([manifest.bin.packgate, manifest.exports['./package.json']]).not.toContain(undefined);
    const exported = await questions.readExports(join(import.meta.dirname, '../..'), manifest);
    expect(lacking(recorded.exports, exported)).toEqual([]);
  });

  test('has a gateway that passes on what is not its own', async () => {
    const gateway = createGateway({ paths: [folder], basePath: '/git' });
    const next = vi.fn();
    for (const url of ['/graphql', '/git/other']) gateway({ url }, undefined, next);
    expect(next).toHaveBeenCalledTimes(2);
    await gateway.close();
  });

  test('has a library that answers the same', async () => {
    expect(await questions.readLibrary(library, join(folder, 'acme/app'))).toMatchObject(recorded.library);
  });
});

// Last, since they change the storage.
test('the mutations answer the same', async () => {
  expect(await questions.runMutations(ask)).toEqual(recorded.mutations);
});
