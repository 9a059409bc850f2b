import { appendFileSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { runCommand } from '../../support/command.js';
import { gitIsAtLeast, TestRepository, writeFile } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { expectEveryObject, servedObjects, servedRefs } from '../../support/served.js';
import { startServer } from '../../support/server.js';
import { ALL_OBJECTS, ALL_REFS, packedRepository } from '../../support/storage.js';

describe('layouts', () => {
  test('bare or not, with .git as a folder or as a gitdir file', async () => {
    const parent = temporaryFolder();
    const head = packedRepository(1, { parent, name: 'bare' }).git('rev-parse HEAD');
    const origin = new TestRepository(parent);
    origin.git('clone -q bare.git plain');
    origin.git(['clone', '-q', '--separate-git-dir', join(temporaryFolder(), 'git'), 'bare.git', 'pointer']);
    origin.git('clone -q bare.git relative');
    renameSync(join(parent, 'relative/.git'), join(parent, 'relative/store'));
    writeFile(join(parent, 'relative/.git'), 'gitdir: store\r\n');
    const { repositories } = await (
      await startServer(parent)
    ).data('{ repositories { nodes { name isBare head { oid } } } }');
    expect(repositories.nodes).toEqual(
      ['bare', 'plain', 'pointer', 'relative'].map((name) => ({ name, isBare: name === 'bare', head: { oid: head } })),
    );
  });

  test('a linked worktree has its own HEAD and refs/bisect, and the rest through commondir', async () => {
    const parent = temporaryFolder();
    const main = packedRepository(3, { parent });
    main.git('worktree add -q -b topic ../linked main~1');
    const linked = new TestRepository(join(parent, 'linked'));
    main.git('update-ref refs/bisect/good main~2');
    linked.git('update-ref refs/bisect/bad HEAD');
    const server = await startServer(parent);
    expect(await servedRefs(server)).toEqual(main.lines(ALL_REFS));
    expect(await servedRefs(server, 'linked')).toEqual(linked.lines(ALL_REFS));
    expect(await server.repository('isBare head { symbolicTarget }', { name: 'linked' })).toEqual({
      isBare: false,
      head: { symbolicTarget: 'refs/heads/topic' },
    });
    expect(await servedObjects(server, 'linked')).toEqual(main.lines(ALL_OBJECTS));
  });

  test.runIf(gitIsAtLeast(2, 48))('so does one with reftables and relative paths', async () => {
    const parent = temporaryFolder();
    const main = packedRepository(3, { parent, init: ['--ref-format=reftable'] });
    main.git('worktree add -q --relative-paths -b topic ../linked main~1');
    const linked = new TestRepository(join(parent, 'linked'));
    main.git('update-ref refs/bisect/good main~2');
    linked.git('update-ref refs/bisect/bad HEAD');
    const server = await startServer(parent);
    expect(await servedRefs(server, 'linked')).toEqual(linked.lines(ALL_REFS));
    expect(await server.repository('head { oid }', { name: 'linked' })).toEqual({
      head: { oid: linked.git('rev-parse HEAD') },
    });
  });

  test('a SHA-256 repository reads packed and loose, and an oid of the other hash is absent', async () => {
    const repository = packedRepository(5, { init: ['--object-format=sha256'] });
    repository.git('multi-pack-index write');
    repository.git('tag -a -m Release v1');
    const server = await startServer(repository.path);
    expect(await servedRefs(server)).toEqual(repository.lines(ALL_REFS));
    await expectEveryObject(server, repository.lines(ALL_OBJECTS));
    expect(await server.repository(`objectFormat verify { ok } object(oid: "${'a'.repeat(40)}") { oid }`)).toEqual({
      objectFormat: 'SHA256',
      verify: { ok: true },
      object: null,
    });
  });

  test('a description is decoded as it was saved and trimmed, and the placeholder is not shown', async () => {
    const repository = TestRepository.create({ bare: true });
    const server = await startServer(repository.path);
    for (const [text, description] of [
      ['\ufeffCafé\r\n', 'Café'],
      [Buffer.from('\ufeffCafé\r\n', 'utf16le'), 'Café'],
      [Buffer.from('Café tools\n', 'latin1'), 'Café tools'],
      ["Unnamed repository; edit this file 'description' to name the repository.\n", null],
    ]) {
      writeFile(repository.gitPath('description'), text);
      expect(await server.repository('description isEmpty')).toEqual({ description, isEmpty: true });
    }
  });
});

describe('extensions', () => {
  let parent, server;
  beforeAll(async () => {
    packedRepository(1, { parent: (parent = temporaryFolder()), name: 'sound' });
    server = await startServer(parent);
  });

  function withConfig(name, version, extension) {
    for (const folder of ['objects', 'refs']) mkdirSync(join(parent, name, folder), { recursive: true });
    writeFile(join(parent, name, 'HEAD'), 'ref: refs/heads/main\n');
    writeFile(
      join(parent, name, 'config'),
      `[core]\nrepositoryFormatVersion = ${version}\n[extensions]\n${extension}\n`,
    );
    return { name };
  }

  test.each([
    'objectFormat = sha256',
    'refStorage = files',
    'worktreeConfig',
    'relativeWorktrees',
    'partialClone = origin',
    'preciousObjects',
    'submodulePathConfig',
    'noop',
    'noop-v1',
  ])('%s opens', async (extension) => {
    expect(await server.repository('isEmpty', withConfig('known', 1, extension))).toEqual({ isEmpty: true });
  });

  test.each([
    [1, 'teleport = true', 'teleport'],
    [1, 'objectFormat = md5', 'md5'],
    [1, 'refStorage = cards', 'cards'],
    [2, '', 'version "2"'],
  ])('version %i with "%s" is refused by name, for that repository alone', async (version, extension, named) => {
    const failure = await server.failure('isEmpty', withConfig('unknown', version, extension));
    expect(failure).toMatchObject({ code: 'UNSUPPORTED_FORMAT', message: expect.stringContaining(named) });
    const { data } = await server.execute('{ repositories(query: "n") { nodes { name isEmpty } } }');
    expect(data.repositories.nodes.slice(-2)).toEqual([{ name: 'sound', isEmpty: false }, null]);
  });

  test('an unknown one at version 0 means nothing', async () => {
    expect(await server.repository('isEmpty', withConfig('old', 0, 'teleport'))).toEqual({ isEmpty: true });
  });
});

describe('shallow boundaries and replace refs', () => {
  test('commits listed in shallow have no parents, whatever a commit-graph says, until they leave it', async () => {
    const repository = packedRepository(4);
    repository.git('commit-graph write --reachable');
    const [, boundary, hidden] = repository.lines('rev-list main');
    const server = await startServer(repository.path);
    const fields = `isShallow commit: object(oid: "${boundary}") { ... on Commit { parentOids } }
      past: object(expression: "main~2") { oid }`;
    const whole = { isShallow: false, commit: { parentOids: [hidden] }, past: { oid: hidden } };
    expect(await server.repository(fields)).toEqual(whole);
    writeFile(repository.gitPath('shallow'), `${boundary}\n`);
    expect(await server.repository(fields)).toEqual({ isShallow: true, commit: { parentOids: [] }, past: null });
    writeFile(repository.gitPath('shallow'), '');
    expect(await server.repository(fields)).toEqual(whole);
  });

  test('replace refs are shown by default, applied everywhere on request, and dropped when deleted', async () => {
    const repository = packedRepository(4);
    const [tip, parent, , root] = repository.lines('rev-list main');
    repository.git(`replace --graft ${tip} ${root}`);
    const [blob, other] = [repository.git('rev-parse main:text'), repository.writeObject('blob', 'other')];
    repository.git(`replace ${blob} ${other}`);
    const fields = `parent: object(expression: "main^") { oid }
      file: object(expression: "main:text") { oid size rawUrl replacement { oid } }`;
    const size = Number(repository.git(`--no-replace-objects cat-file -s ${blob}`));

    expect(await (await startServer(repository.path)).repository(fields)).toMatchObject({
      parent: { oid: parent },
      file: { oid: blob, size, replacement: { oid: other } },
    });
    const server = await startServer(repository.path, { replaceRefs: true });
    const replaced = await server.repository(fields);
    expect(replaced).toMatchObject({ parent: { oid: root }, file: { oid: blob, size: 5 } });
    expect(await (await fetch(server.origin + replaced.file.rawUrl)).text()).toBe('other');
    repository.git(`replace -d ${tip} ${blob}`);
    expect(await server.repository(fields)).toMatchObject({
      parent: { oid: parent },
      file: { size, replacement: null },
    });
  });

  test('a ring of replacements is an error of those objects alone', async () => {
    const repository = packedRepository(1);
    const [a, b] = ['a', 'b'].map((text) => repository.writeObject('blob', text));
    writeFile(repository.gitPath(`refs/replace/${a}`), b);
    writeFile(repository.gitPath(`refs/replace/${b}`), a);
    const server = await startServer(repository.path, { replaceRefs: true });
    const { data, errors } = await server.execute(
      `{ repository(name: "repo") { lookupObjects(expressions: ["${a}", "main"]) { type } } }`,
    );
    expect(data.repository.lookupObjects).toEqual([null, { type: 'COMMIT' }]);
    expect(errors).toMatchObject([{ extensions: { code: 'CORRUPT_DATA', oid: a } }]);
  });
});

describe('config', () => {
  const listed = (config) => config.entries.map(({ key, value }) => (value === null ? key : `${key}\n${value}`));
  const listedByGit = (repository) =>
    repository.bytes(['config', '--local', '--includes', '--list', '-z']).toString('latin1').split('\0').slice(0, -1);

  test('quoting, continuation lines, case, CRLF and a byte-order mark read as in Git', () => {
    const repository = TestRepository.create({ bare: true });
    const text = [
      '[Section "Sub \\"q\\" \\\\ x"] KeY = " kept ; # " and more ; dropped',
      'flag',
      'empty =',
      'long = one \\',
      '  two\\n\\t\\"',
      '# comment \\',
      '[old.Style]',
      'name=café',
    ].join('\r\n');
    writeFile(repository.gitPath('config'), `\ufeff${readFileSync(repository.gitPath('config'))}${text}`);
    expect(listed(openRepository(repository.path).config)).toEqual(listedByGit(repository));
  });

  test('includes are followed, on their conditions, and a change to one is noticed', () => {
    const repository = TestRepository.create({ bare: true });
    const conditions = [
      'onbranch:main',
      'onbranch:other',
      'gitdir:repo.git',
      'gitdir/i:REPO.git',
      'gitdir:else/',
      'odd',
    ];
    for (const [index, condition] of conditions.entries()) {
      appendFileSync(repository.gitPath('config'), `[includeIf "${condition}"]\npath = parts/${index}\n`);
      writeFile(
        repository.gitPath(`parts/${index}`),
        `[part]\nnumber = ${index}\n[include]\npath = ../parts/more\npath = none`,
      );
    }
    const opened = openRepository(repository.path);
    for (const value of ['first', 'again']) {
      writeFile(repository.gitPath('parts/more'), `[part]\nmore = ${value}`);
      opened.refresh();
      expect(listed(opened.config)).toEqual(listedByGit(repository));
    }
  });

  test('a loop of includes, or a malformed line, is corruption that names the file', async () => {
    const repository = TestRepository.create({ bare: true });
    const [server, path] = [await startServer(repository.path), repository.gitPath('config')];
    for (const [text, cause] of [
      ['[include]\npath = config', 'loop'],
      ['[core]\nname = "open', 'line 2'],
      [Buffer.from('\ufeff[core]', 'utf16le'), 'UTF-16'],
    ]) {
      writeFile(path, text);
      const message = expect.stringContaining(cause);
      expect(await server.failure('isBare')).toMatchObject({ code: 'CORRUPT_DATA', file: 'config', message });
    }
  });

  test("the user's own config does not count", async () => {
    const [repository, home] = [packedRepository(1), temporaryFolder()];
    writeFile(join(home, '.gitconfig'), '[core]\nabbrev = 20\n');
    const env = { HOME: home, GIT_CONFIG_GLOBAL: join(home, '.gitconfig') };
    const query = '{ repository(name: "repo") { object(expression: "main") { abbreviatedOid } } }';
    const { data } = JSON.parse(runCommand(['query', query, repository.path], { env }).stdout);
    expect(data.repository.object.abbreviatedOid).toHaveLength(7);
  });
});
