import { appendFileSync, writeFileSync } from 'node:fs';
import { writeLoose } from './packs.js';
import { randomHistory } from './random-history.js';

const PGP = '-----BEGIN PGP SIGNATURE-----\n\nabc\n-----END PGP SIGNATURE-----\n';

/** Bytes as Latin-1, so that a message can hold any of them. */
export const ODD_MESSAGES = [
  '',
  'No line feed',
  '\n\nBlank lines first\n\n\nBody\n\n\n',
  'Two\nsubject lines  \n\nBody\nof two lines\n',
  'CRLF subject\r\nsecond\r\n\r\nBody\r\n\r\nSigned-off-by: Test Author <author@example.com>\r\n',
  'A blank with a space\n \nstill the subject\n\nBody\n',
  `Quotes ' " \\ ! $x [y] {z}\ttab\n\nForm\ffeed\vand more\n`,
  '..Dots... and [brackets]: a/b_c . -.\n',
  'Gr\xc3\xb6\xc3\x9fe \xe6\x97\xa5\xe6\x9c\xac e\xcc\x81 \xf0\x9f\x98\x80\n\nvoil\xc3\xa0\n',
  'Not UTF-8 \xe9\xff\n',
  `Signed at once\n${PGP}`,
  `Signed\n\nBody\n\nAcked-by: Test Author\n${PGP}`,
  PGP,
  'Trailers\n\nBody\n\nSigned-off-by: A <a@example.com>\nFixes: one\n  two\n\tthree\nnot a trailer\nfixes : 2\nEmpty:\n',
  'Co-authors\n\nCo-authored-by: Test Helper <helper@example.com>\nco-authored-by: Other\n <other@example.com>\n',
  'Too few trailers\n\nSigned-off-by: A\none\ntwo\nthree\nfour\n',
  'Comments\n\nKey: value\n# a comment\nOther: x\n\n# another\n',
  'Picked\n\n(cherry picked from commit abc)\nhttps://example.com/x\n',
  'Key: a subject is no trailer\n',
  'A divider\n\nKey: above\n---\nOther: below\n',
  'No final line feed\n\nKey: value',
  `${'A long subject '.repeat(30)}\n`,
];

const ODD_IDENTITIES = [
  'Test Author <author@example.com> 1600000000 +0530',
  'test author <AUTHOR@example.com> 1600000000 -0800',
  'Old Name <old@example.com> 1 +0000',
  ' <> 1700000000 +0100',
  'T\xc3\xabst  <a@b@example.com> 4102444800 -0030',
  'Test Author <zone@example.com> 1610000000 +1245',
  'Test Author <leap@example.com> 1582934400 +1400',
];

const MAILMAP = 'New Name <new@example.com> <old@example.com>\nProper Author <author@example.com>\n';

const CONFIG = `
[remote "origin"]
  url = https://example.com/repo.git
  fetch = +refs/heads/*:refs/remotes/origin/*
[remote "fork"]
  url = https://example.com/fork.git
  fetch = +refs/heads/*:refs/remotes/fork/*
  push = refs/heads/*:refs/heads/pushed/*
[branch "main"]
  remote = origin
  merge = refs/heads/main
[branch "c3"]
  remote = origin
  merge = refs/heads/gone
[branch "c9"]
  remote = .
  merge = refs/heads/c12
[branch "c14"]
  remote = origin
  merge = refs/heads/c14
  pushRemote = fork
[branch "c15"]
  remote = origin
  merge = refs/heads/c15
[versionsort]
  suffix = -rc
  suffix = -beta
`;

const NAMES = [
  ...['dup', 'Dup', 'größe', 'z！', 'z😀', 'fix/9', 'fix/10', 'fix/010', 'topic/a-b', 'topic/a.b', "it's"].map(
    (name) => `refs/heads/${name}`,
  ),
  ...['dup', 'v1.9', 'v1.10', 'V1.5', 'v1.10-rc1', 'v1.10-beta2', 'v1.09', 'v1.0.0', 'v2.00', 'v2.001'].map(
    (name) => `refs/tags/${name}`,
  ),
  ...['origin/main', 'origin/c14', 'fork/pushed/c14'].map((name) => `refs/remotes/${name}`),
  'refs/heads-up/x',
  'refs/pull/1/head',
  'refs/stash',
];

/**
 * A tangled history under awkward names, with odd commits (`refs/odd/commit/<n>`, by ODD_MESSAGES) and tags, tags of
 * every type, upstreams and a mailmap. Some refs are packed and some loose.
 */
export function oddRefs(seed = 1, options = {}) {
  const repository = randomHistory(seed, { size: 24, ...options });
  const { oids, random } = repository;
  const anyCommit = () => oids[random(oids.length)];
  const anyIdentity = () => ODD_IDENTITIES[random(ODD_IDENTITIES.length)];
  const write = (type, text) => writeLoose(repository, Buffer.from(`${type} ${text.length}\0${text}`, 'latin1'));
  const tag = (oid, type, message) =>
    write('tag', `object ${oid}\ntype ${type}\ntag odd\ntagger ${anyIdentity()}\n\n${message}`);
  const update = (refs) =>
    repository.git('update-ref --stdin', { input: refs.map(([name, oid]) => `update ${name} ${oid}\n`).join('') });

  const tree = repository.git('rev-parse main^{tree}');
  const blob = write('blob', 'binary\0\xff blob\n');
  const named = NAMES.map((name) => [name, anyCommit()]);
  update([...named.filter((_, index) => index % 2 === 0), ['refs/tags/blob', tag(blob, 'blob', 'A blob\n')]]);
  repository.git('pack-refs --all');
  update([
    ...named.filter((_, index) => index % 3 !== 1 || index % 2 === 1),
    ...ODD_MESSAGES.flatMap((message, index) => {
      const header = `tree ${tree}\nparent ${anyCommit()}\nauthor ${anyIdentity()}\ncommitter ${anyIdentity()}\n`;
      return [
        [`refs/odd/commit/${index}`, write('commit', `${header}\n${message}`)],
        [`refs/odd/tag/${index}`, tag(anyCommit(), 'commit', message)],
      ];
    }),
    ['refs/remotes/origin/c15', oids[15]],
    ['refs/odd/blob', blob],
    ['refs/odd/tree', tree],
    ['refs/odd/tree-tag', tag(tree, 'tree', 'A tree\n')],
    ['refs/odd/bare-tag', write('tag', `object ${oids[2]}\ntype commit\ntag bare\n`)],
  ]);
  repository.git('symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/main');
  repository.git('symbolic-ref refs/heads/alias refs/heads/c5');
  writeFileSync(repository.gitPath('mailmap'), MAILMAP);
  appendFileSync(repository.gitPath('config'), CONFIG);
  repository.git(['config', 'mailmap.file', repository.gitPath('mailmap')]);
  return Object.assign(repository, { tag, update });
}
