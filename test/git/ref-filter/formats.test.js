import { beforeAll, describe, expect, it } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { expectListingAsGit, formatted } from '../../support/for-each-ref.js';
import { gitIsAtLeast, TestRepository, writeFile } from '../../support/git.js';
import { ODD_MESSAGES, oddRefs } from '../../support/odd-refs.js';
import { startServer } from '../../support/server.js';
import { ATOMS, MAILMAP_ATOMS } from './atom-lists.js';

let repository, server;

beforeAll(async () => {
  repository = oddRefs();
  server = await startServer(repository.path);
});

const asGit = (request) => expectListingAsGit(server, repository, request);
const oddCommit = (start) => `refs/odd/commit/${ODD_MESSAGES.findIndex((message) => message.startsWith(start))}`;

describe('Ref.format', () => {
  it('renders every atom as Git does', () =>
    asGit({ template: ATOMS.map((atom) => `%(refname) ${atom.replaceAll('%', '%%')} <%(${atom})>`).join('\n') }));

  it('renders and sorts through the mailmap as Git does', async () => {
    for (const atom of MAILMAP_ATOMS) await asGit({ template: `%(refname) %(${atom})`, sort: [atom] });
    const ref = repository
      .lines(['for-each-ref', '--format=%(authorname)|%(refname)'])
      .find((line) => line.startsWith('Old'));
    const template = '%(authorname:mailmap) %(authoremail:localpart,mailmap) %(authorname)';
    expect(await formatted(server, ref.split('|')[1], template)).toBe('New Name new Old Name');
  });

  it.each([
    '%%|%09|%00|%4|%zz|%ff|%(color:bold #ff00ff 12)x%(color:reset)%',
    '%(align:30,right)%(refname)%(end)|%(align:position=middle,width=41)%(subject)%(end)|%(align:2)%(objecttype)%(end)|',
    '%(align:20)%(align:9,right)%(objecttype)%(end)%(end)|',
    '%(if)%(HEAD)%(then)*%(else)-%(end)%(if)%(body)%(then)body%(end)',
    '%(if:equals=tag)%(objecttype)%(then)%(if)%(taggername)%(then)%(taggername)%(else)nobody%(end)%(end)',
    '%(if:notequals=)%(upstream)%(then)%(upstream)%(else)none%(end)',
  ])('renders %s as Git does', (template) => asGit({ template }));

  it.each(['SHELL', 'PERL', 'PYTHON', 'TCL'])('quotes top-level atoms and whole blocks for %s', (quote) =>
    asGit({ quote, template: "it's %(refname) %(contents) %(align:30)%(objecttype) '%(subject)'%(end) %(color:red)" }),
  );

  it('keeps every byte of %(raw), in output, in conditions and in Perl strings', async () => {
    await asGit({ template: '%(raw)|%(*raw)|%(if)%(raw)%(then)full%(end)' });
    await asGit({ template: '%(raw)', quote: 'PERL' });
  });

  it('leaves message atoms empty for blobs and trees, and starred ones for what is no tag', async () => {
    expect(await formatted(server, 'refs/odd/blob', '%(contents)%(subject)%(body)%(contents:size)%(trailers)')).toBe(
      '',
    );
    expect(await formatted(server, 'refs/odd/tree', '%(contents)%(subject)%(author)%(tree)')).toBe('');
    expect(await formatted(server, 'main', '%(*objectname)%(*objecttype)%(*subject)')).toBe('');
  });

  it('peels a starred atom through nested tags', async () => {
    const nested = repository.copy();
    const inner = repository.git('rev-parse refs/odd/tag/1');
    const outer = nested.writeObject('tag', `object ${inner}\ntype tag\ntag outer\n\nOuter\n`);
    nested.git(`update-ref refs/tags/outer ${outer}`);
    expect(await formatted(await startServer(nested.path), 'outer', '%(object) %(*objecttype) %(*objectname)')).toBe(
      `${inner} commit ${nested.git('rev-parse outer^{}')}`,
    );
  });

  it('writes what only a newer Git has', async () => {
    expect(await formatted(server, 'origin/HEAD', '%(refname:short) %(symref:short)')).toBe('origin origin/main');
    expect(await formatted(server, 'c0', '%(authordate:iso-strict) %(authorname:mailmap) %(signature:grade)')).toMatch(
      /^2020-09-13T12:\d\d:\d\dZ Test Author N$/,
    );
    const template = '%(trailers:key=fixes,valueonly,unfold,separator=%x2C)';
    expect(await formatted(server, oddCommit('Trailers'), template)).toBe('one two three,2');
    const counts = repository.git('rev-list --left-right --count c20...c11').replace('\t', ' ');
    expect(await formatted(server, 'c20', '%(ahead-behind:c11)')).toBe(counts);
    expect(await formatted(server, 'c20', '%(describe:tags,abbrev=9)')).toBe(
      repository.git('describe --tags --abbrev=9 c20'),
    );
  });

  it('gives the whole address as the local part of one without an @', async () => {
    const plain = TestRepository.create();
    plain.commit('One', {}, { env: { GIT_AUTHOR_EMAIL: 'nobody' } });
    const template = '%(authoremail:localpart) %(committeremail:localpart)';
    expect(await formatted(await startServer(plain.path), 'main', template)).toBe('nobody committer');
  });

  it('writes relative and human dates as Git does', async () => {
    const dated = TestRepository.create();
    const now = Math.floor(Date.now() / 1000);
    // Each age is well inside its unit, so that the clock may move between the two answers.
    for (const hours of [-50, 5, 30, 72, 240, 720, 2400, 9000, 15_000, 70_000]) {
      dated.commit(
        'Dated',
        {},
        { env: { GIT_AUTHOR_DATE: `${now - hours * 3600} ${hours % 20 ? '+0530' : '+0000'}` } },
      );
      dated.git(`branch age${hours}`);
    }
    const template = '%(refname) %(authordate:relative) | %(authordate:human) | %(authordate:human-local)';
    await expectListingAsGit(await startServer(dated.path), dated, { template });
  });

  it('decodes as UTF-8 unless Base64 is asked for, and is null for an unborn HEAD', async () => {
    expect(await formatted(server, oddCommit('Not UTF-8'), 'é %(subject)')).toBe('é Not UTF-8 \ufffd\ufffd');
    const empty = await startServer(TestRepository.create().path);
    expect(await empty.repository('head { format(template: "%(refname)") }')).toEqual({ head: { format: null } });
  });

  it('loads only what its atoms need', async () => {
    const fresh = await startServer(repository.path);
    const read = (template) => fresh.repository(`refs(first: 500) { nodes { format(template: "${template}") } }`);
    await read('%(refname:short) %(objectname) %(HEAD) %(upstream)');
    expect(fresh.counters).toMatchObject({ headerReads: 0, contentReads: 0 });
    await read('%(objecttype) %(objectsize)');
    expect(fresh.counters).toMatchObject({ batches: 1, contentReads: 0 });
  });

  it('fails for one ref alone where a tag misstates its target', async () => {
    const broken = TestRepository.create();
    const commit = broken.commit('One');
    writeFile(
      broken.gitPath('refs/tags/wrong'),
      broken.writeObject('tag', `object ${commit}\ntype blob\ntag wrong\n\nWrong\n`),
    );
    const { data, errors } = await (
      await startServer(broken.path)
    ).execute('{ repository(name: "repo") { refs { nodes { format(template: "%(objecttype)%(*objecttype)") } } } }');
    expect(data.repository.refs.nodes).toEqual([{ format: 'commit' }, { format: null }]);
    expect(errors).toMatchObject([{ extensions: { code: 'CORRUPT_DATA' } }]);
  });
});

describe('%(is-base)', () => {
  let forked, client;
  const bases = async (args) =>
    (await client.repository(`refs(${args}) { nodes { format(template: "%(is-base:tip)") } }`)).refs.nodes.map(
      ({ format }) => format,
    );

  beforeAll(async () => {
    forked = TestRepository.create();
    for (const branch of ['far', 'near', 'tip']) forked.git(`branch ${branch} ${forked.commit(branch)}`);
    forked.commit('Beyond the tip');
    client = await startServer(forked.path);
  });

  it('is judged over the whole filtered listing, before paging', async () => {
    const filter = 'filter: { patterns: ["refs/heads/far", "refs/heads/near"] }';
    expect(await bases(filter)).toEqual(['', '(tip)']);
    expect(await bases(`${filter}, first: 1`)).toEqual(['']);
  });

  it('prefers a ref at the tip to one that descends from it', async () =>
    expect(await bases('first: 4')).toEqual(['', '', '', '(tip)']));

  it('is judged over one ref alone outside a listing', async () =>
    expect(await formatted(client, 'far', '%(is-base:tip)')).toBe('(tip)'));
});

describe('%(worktreepath)', () => {
  it('gives the served name of a worktree, and nothing for one that is not served', async () => {
    const parent = temporaryFolder();
    const main = TestRepository.create({ parent });
    main.commit('One');
    main.git(['worktree', 'add', '-q', '-b', 'inside', `${parent}/team/inside`]);
    main.git(['worktree', 'add', '-q', '-b', 'outside', `${temporaryFolder()}/outside`]);
    main.git('branch resting');
    const { refs } = await (
      await startServer(parent)
    ).repository('refs { nodes { name format(template: "%(worktreepath)") } }');
    expect(Object.fromEntries(refs.nodes.map(({ name, format }) => [name, format]))).toEqual({
      inside: 'team/inside',
      main: 'repo',
      outside: '',
      resting: '',
    });
  });
});

describe('Object.format', () => {
  const format = async (expressions, template) => {
    const fields = `lookupObjects(expressions: ${JSON.stringify(expressions)}) { format(template: "${template}") }`;
    return (await server.repository(fields)).lookupObjects.map((object) => object.format);
  };

  it('answers as git cat-file --batch-check does', async () => {
    const path = repository.lines('ls-tree -r --name-only c20')[0];
    const expressions = ['main', 'main^{tree}', 'refs/odd/tag/3', 'refs/odd/blob', `c20:${path}`];
    const mode = gitIsAtLeast(2, 51) ? '%(objectmode)' : '';
    const template = `%(objectname) %(objecttype) %(objectsize) %(objectsize:disk) %(deltabase) [%(rest)] ${mode}%%`;
    expect(await format(expressions, template)).toEqual(
      repository.lines(['cat-file', `--batch-check=${template}`], { input: expressions.join('\n') }),
    );
    expect(await format([`c20:${path}`, 'main'], '%(objectmode)')).toEqual(['100644', '']);
  });

  it('takes every ref atom that needs no ref', async () => {
    const template = '%(subject)|%(taggerdate:iso)|%(*authorname)|%(objectname:short)';
    expect(await format(['refs/odd/tag/3'], template)).toEqual([await formatted(server, 'refs/odd/tag/3', template)]);
  });

  it('refuses an atom that needs a ref', async () => {
    expect(await server.failure('object(expression: "main") { format(template: "%(refname)") }')).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: '%(refname) needs a ref, and an object has none.',
    });
  });
});
