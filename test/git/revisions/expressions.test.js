import { describe, expect, test } from 'vitest';
import { parseDate } from '../../../src/git/revisions/parse-date.js';
import { resolveRevision } from '../../../src/git/revisions/resolve-revision.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { gitIsAtLeast, TestRepository } from '../../support/git.js';
import { openRepository } from '../../support/open.js';

const git = TestRepository.create();
const first = git.commit('Start the project', { 'dir/file.txt': 'one\n' });
git.git(['tag', '-a', '-m', 'Release', 'v1.0']);
git.commit('Fix nasty bug: a+b\n\nThe body says why.\nGröße 12', { 'dir/file.txt': 'two\n' });
git.git('checkout -q -b topic');
git.commit('!Important (really) [x] {y}');
git.git(['checkout', '-q', first]);
git.git('checkout -q main');
const tip = git.commit('Fix another bug');
for (const name of ['a', 'b', 'c']) {
  const env = { GIT_COMMITTER_DATE: '1700000030 +0000' };
  git.git(['branch', `tie-${name}`, git.git(['commit-tree', '-m', `A tie ${name}`, 'HEAD^{tree}'], { env })]);
}
git.git('remote add origin https://example.com/app.git');
git.git('remote add fork https://example.com/fork.git');
git.git('update-ref refs/remotes/origin/main v1.0^0');
git.git('update-ref refs/remotes/origin/main main~1');
git.git('update-ref refs/remotes/fork/main topic');
git.git('branch -q --set-upstream-to origin/main main');
git.git('branch -q --set-upstream-to main topic');
git.git('config branch.main.pushRemote fork');
git.git('config push.default current');

const view = openRepository(git.path);
const resolve = async (expression, from = view) => (await resolveRevision(from, expression, new Pacer()))?.oid;
const gitResolves = (expression) => {
  const { status, stdout } = git.run(['rev-parse', '--verify', '-q', expression], { env: { LC_ALL: 'C.UTF-8' } });
  return status === 0 ? stdout.toString().trim() : undefined;
};
const short = tip.slice(0, 7);

describe('an expression names what Git says', () => {
  test.each([
    ...[
      ':/Fix',
      ':/nasty',
      ':/^Start',
      ':/^The body',
      ':/bug.*why',
      ':/bug$',
      ':/bug.$',
      ':/bug: a',
      ':/a\\+b',
      ':/a+b',
    ],
    ...[
      ':/!-Fix',
      ':/!!Imp',
      ':/!Imp',
      ':/A tie',
      ':/nothing',
      ':/',
      ':/Fix^',
      ':/(nasty|Start)',
      ':/Gr..e [[:digit:]]{2}',
    ],
    ...[
      ':/(',
      ':/really)',
      ':/[',
      ':/[]x]]',
      ':/[\\]',
      ':/\\[x\\]',
      ':/\\<bug\\>',
      ':/\\d',
      ':/(?i)fix',
      ':/Fi+?x',
      ':/*a',
    ],
    ...[':/t{,1}art', ':/a{', ':/\\{y}', ':/why\\.\\sG', ':/()Start', ':/Start|', ':/[z-a]', ':/\\w+ 12'],
    ...['main^{/Fix}', 'main^{/nasty}~1', 'main~1^{/Fix}', 'main^{/Imp}', 'v1.0^{/Start}', 'main^{/}', 'main^{/!-Fix}'],
    ...['main^{/bug: a}:dir/file.txt', 'main^{tree}^{/Fix}', 'main^{/Fix}^{/Start}', 'main^{/t{1}y}'],
    ...[
      '@{u}',
      '@{U}',
      '@{upstream}~1',
      'main@{upstream}',
      'HEAD@{u}',
      '@@{u}',
      'topic@{u}',
      'topic@{u}@{u}',
      'tie-a@{u}',
    ],
    ...[
      'refs/heads/main@{u}',
      'absent@{u}',
      '@{u}@{1}',
      '@{push}',
      'main@{PUSH}',
      'topic@{push}',
      '@{u}:dir',
      '@{u}x',
      '@{1}@{u}',
    ],
    ...['@{-1}', '@{-2}', '@{-3}', '@{-4}', '@{-0}', '@{-2}~1', '@{-2}@{u}', '@{-2}@{1}', 'main@{-1}', '@{-1}@{-1}'],
    ...[
      '@{0}',
      '@{2}',
      '@{3}',
      'HEAD@{3}',
      '@@{1}',
      'main@{01}',
      'v1.0@{0}',
      'main@{}',
      'main@{garbage}',
      'absent@{now}',
    ],
    ...[
      '@{now}',
      'main@{yesterday}',
      'main@{1979-02-26 18:30:00}',
      'main@{1700000300}',
      'v1.0@{now}',
      'main@{2 days ago}~1:dir',
    ],
    ...['15:00', '16:20', '17:00', '19:00', '21:00', '23:00', '24:20'].map(
      (clock) => `HEAD@{2023-11-14 22:${clock} +0000}`,
    ),
    ...[
      `v1.0-2-g${short}`,
      `other-0-g${short}~1`,
      `v1.0-2-g${tip}`,
      `v1.0-2-g${short}:dir`,
      'v1.0-2-g0000000',
      `v1.0-2-g${short}x`,
    ],
    ...[
      'main:./dir/file.txt',
      'main:./',
      'main:./dir/../dir',
      'main:../dir',
      'main~2',
      'main~3',
      'main^2',
      'main^0',
      'v1.0~0',
    ],
  ])('%s', async (expression) => {
    expect(await resolve(expression)).toBe(gitResolves(expression));
  });

  test.runIf(gitIsAtLeast(2, 49)).each([`v1.0-g${short}`, `a..b-1-g${short}`, `-1-g${short}`, `v1.0--g${short}`])(
    '%s, which only looks like a description',
    async (expression) => expect(await resolve(expression)).toBe(gitResolves(expression)),
  );
});

test('a regular expression that backtracks without end elsewhere is answered', async () => {
  const other = TestRepository.create();
  const oid = other.commit(`${'a'.repeat(5000)}!`);
  const from = openRepository(other.path);
  expect(await resolve(':/^(a+)+$', from)).toBeUndefined();
  expect(await resolve(':/^(a|aa)+!', from)).toBe(oid);
});

test.each([
  [':/(a)\\1', 'BAD_USER_INPUT'],
  [`:/${'(a|b){900}'.repeat(20)}`, 'LIMIT_EXCEEDED'],
  [`:/${'a*'.repeat(600)}`, 'LIMIT_EXCEEDED'],
])('a regular expression that has no cheap answer is refused: %#', async (expression, code) => {
  await expect(resolve(expression)).rejects.toMatchObject({ code });
});

test.each([':/Important', '@{-2}', 'topic@{u}', 'topic@{now}', '@{push}'])(
  '%s does not see hidden refs',
  async (expression) => {
    const hiding = openRepository(git.path, { hiddenRefs: ['refs/heads/topic', 'refs/remotes/fork'] });
    expect(await resolve(expression)).toBeDefined();
    expect(await resolve(expression, hiding)).toBeUndefined();
  },
);

test('dates are read as Git reads them', () => {
  const now = 1_718_380_000;
  const dates = [
    ...['now', 'yesterday', 'noon', 'tea', 'midnight', 'yesterday noon', 'yesterday 3pm', 'never', '5 minutes ago'],
    ...['2.weeks.ago', '1 month 2 weeks 3 days 1 hour 1 second ago', 'one week ago', 'last friday', '13 months ago'],
    ...[
      '2023-11-14',
      '2023-11-14T22:15:00+05:30',
      '20231114T221500Z',
      '2023-11-14 22:15:00 EST',
      '11/14/2023',
      '14.11.2023',
    ],
    ...[
      'Tue, 14 Nov 2023 22:15:00 +0100',
      'Tue Nov 14 22:15:00 2023 -0800',
      'December 25',
      'June 2020',
      '6:30pm',
      '@1700000000',
    ],
  ];
  const expected = git.lines(['rev-parse', ...dates.map((date) => `--since=${date}`)], {
    env: { GIT_TEST_DATE_NOW: `${now}` },
  });
  expect(dates.map((date) => [date, `--max-age=${parseDate(date, now)}`])).toEqual(
    dates.map((date, index) => [date, expected[index]]),
  );
});
