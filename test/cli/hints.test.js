import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseJson } from '../../src/cli/parse-json.js';
import { checkQueryArguments, checkVariablesArgument } from '../../src/cli/query-arguments.js';
import { gatherSettings, lookingUpward, variableWarnings } from '../../src/cli/read-settings.js';
import { serveCommand } from '../../src/cli/serve.js';
import { withUsageHints } from '../../src/cli/usage-hints.js';
import { verifyCommand } from '../../src/cli/verify.js';
import { parseSettings } from '../../src/server/settings.js';
import { temporaryFolder } from '../support/cleanup.js';
import { runCommand } from '../support/command.js';
import { TestRepository, writeFile } from '../support/git.js';

const NAMES = '{ repositories { nodes { name } } }';

let app, deep;

beforeAll(() => {
  app = TestRepository.create({ name: 'app' });
  app.commit('First', { 'src/deep/file': '', 'q.graphql': NAMES, 'variables.json': '{}' });
  deep = join(app.path, 'src/deep');
});

function setVariables(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
}

describe('looking upward', () => {
  const pathFor = (path, typed = [path]) => lookingUpward(parseSettings({ paths: [path] }), typed).paths[0];

  test('a command finds the repository around it, and warns of a mistyped variable', () => {
    const { stdout, stderr } = runCommand(['query', NAMES], { cwd: deep, env: { PACKGATE_CACHESIZE: '1GB' } });
    expect(JSON.parse(stdout).data.repositories.nodes).toEqual([{ name: 'app' }]);
    expect(stderr).toBe(
      'packgate: The variable PACKGATE_CACHESIZE is no setting (did you mean PACKGATE_CACHE_SIZE?).\n',
    );
  });

  test('it works from inside .git, but not past a ceiling, nor for a folder that holds repositories', () => {
    expect(pathFor(join(app.path, '.git/refs/heads'))).toBe(app.path);
    const holder = join(app.path, 'holder');
    TestRepository.create({ parent: holder, name: 'acme/inner', bare: true });
    expect(pathFor(holder)).toBe(holder);
    const links = join(app.path, 'links');
    mkdirSync(links);
    symlinkSync(holder, join(links, 'folder'));
    expect(pathFor(links)).toBe(app.path);
    symlinkSync(join(holder, 'acme/inner.git'), join(links, 'inner'));
    expect(pathFor(links)).toBe(links);
    setVariables({ GIT_CEILING_DIRECTORIES: `/absent:${app.path}` });
    expect(pathFor(deep)).toBe(deep);
  });

  test('neither a configured path nor a server that others can reach gives away the checkout around it', () => {
    expect(pathFor(deep, [])).toBe(deep);
    expect(runCommand(['serve', deep, '--public', '--port', '0']).stderr).toContain('There is no Git repository in');
  });
});

test('a folder of links says how to have them followed', () => {
  const folder = temporaryFolder();
  symlinkSync(app.path, join(folder, 'linked'));
  expect(runCommand(['verify', folder]).stderr).toMatch(/linked" was not followed\. Add --follow-links/);
  expect(runCommand(['verify', folder, '--follow-links']).stdout).toMatch(/^linked: ok/);
});

test.each([
  ['{\n  "port": 1,\n}', '(line 3, column 1): no comma may follow the last item.'],
  ['{\n  "paths": ["a",\n  ]\n}', '(line 3, column 3): no comma may follow the last item.'],
  ['{\n  // why\n}', '(line 2, column 3): JSON has no comments.'],
  ['{\n  "host": localhost\n}', '(line 2, column 11): keys and text need double quotes.'],
  ["{\r\n  'port': 1\r\n}", '(line 2, column 3): keys and text need double quotes.'],
  ['{\n  "paths": ["C:\\git"]\n}', '(line 2, column 17): write a backslash twice.'],
  ['{\n  "a": 1\n  "b": 2\n}', '(line 3, column 3).'],
  ['{\n  "a": 1', '(line 2, column 9): it ends too soon.'],
  ['', '(line 1, column 1): it is empty.'],
])('the fault in %j has its place', (text, ending) => {
  expect(() => parseJson(text, 'It')).toThrow(`It is not valid JSON ${ending}`);
});

test('slips in the arguments of query get a hint', () => {
  const file = join(app.path, 'q.graphql');
  for (const [source, paths, hint] of [
    [file, [], `put @ before its name: "@${file}"`],
    ['absent.graphql', [], '"@absent.graphql"'],
    [app.path, [NAMES], 'The query comes before the path'],
    [app.path, [`@${file}`], 'The query comes before the path'],
    [app.path, [], 'The query comes before the path'],
    ['{', ['__typename', '}'], 'single quotes'],
    ['query', ['{', '__typename', '}'], 'single quotes'],
  ])
    expect(() => checkQueryArguments(source, paths)).toThrow(hint);
  expect(() => checkVariablesArgument(join(app.path, 'variables.json'))).toThrow('put @ before its name');
});

test.each([
  [{ 'cache-size': 1 }, 'cache-size is not a setting (did you mean "cacheSize"?)'],
  [{ JWKS_URL: 1 }, '"jwksUrl"'],
  [{ plugin: [] }, '"plugins"'],
  [{ tokens: [{ token: 'x'.repeat(16), reed: [] }] }, 'unknown key "reed" (did you mean "read"?)'],
  [{ elephant: 1 }, 'elephant is not a setting.'],
])('the key in %j gets a hint', (settings, hint) => {
  expect(() => parseSettings(settings)).toThrow(hint);
});

test("a variable in the wrong case is warned of, and Kubernetes' are not", () => {
  setVariables({ packgate_port: '1', PACKGATE_SERVICE_HOST: 'x', PACKGATE_PORT_80_TCP: 'x', PACKGATE_WORKERS: '1' });
  expect(variableWarnings()).toEqual(['The variable packgate_port is no setting (did you mean PACKGATE_PORT?).']);
});

test("plugins come from --plugin, or from the config file's folder", () => {
  const folder = join(temporaryFolder(), 'etc');
  mkdirSync(folder);
  const config = join(folder, 'packgate.json');
  writeFile(config, '{ "plugins": ["a.js"] }');
  expect(gatherSettings([], { config }).plugins).toEqual([join(folder, 'a.js')]);
  expect(gatherSettings([], { config, plugin: ['b.js', 'c.js'] }).plugins).toEqual(['b.js', 'c.js']);
});

test.each([
  [['.'], 'To serve it: packgate serve .'],
  [['{ a }'], 'To run a query'],
  [['serv'], '(Did you mean serve?)'],
  [['version'], 'packgate --version'],
  [['--port', '1'], '--port is an option of packgate serve.'],
  [['verify', '--port'], '--port is an option of packgate serve.'],
  [['serve', '--token', 'x'], 'PACKGATE_TOKENS'],
  [['serve', '--public=yes'], '--public takes no value.'],
  [['serve', '-x'], 'See packgate serve --help.'],
])('the arguments %j get a hint', (args, hint) => {
  let said = '';
  const quiet = (command) =>
    withUsageHints(command.exitOverride().configureOutput({ writeErr: (text) => (said += text) }));
  const program = quiet(new Command('packgate')).addCommand(quiet(serveCommand())).addCommand(quiet(verifyCommand()));
  expect(() => program.parse(args, { from: 'user' })).toThrow();
  expect(said).toContain(hint);
});

test('a port or a scheme in the host is refused as that', () => {
  for (const host of ['localhost:4000', 'http://localhost'])
    expect(() => parseSettings({ host })).toThrow('with no scheme and no port');
  expect(parseSettings({ host: '::1' }).host).toBe('::1');
});
