import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { maintainRepository } from '../../../src/git/maintenance/maintain.js';
import { expireReflogs } from '../../../src/git/maintenance/refs/expire-reflogs.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { writeFile } from '../../support/git.js';
import { daysAgo, jobFor, logsOf, REF_FORMATS } from '../../support/ref-maintenance.js';
import { unpackFixture } from '../../support/storage.js';
import { Target } from '../../support/writes.js';

const LOGS = ['HEAD', 'refs/heads/main', 'refs/heads/a/b', 'refs/stash', 'refs/tags/old', 'worktrees/linked/HEAD'];
/** Spelled out for Git, since newer versions swap the two. */
const DEFAULTS = '[gc]\nreflogExpire = 90 days\nreflogExpireUnreachable = 30 days\n';

function configure({ path }, text) {
  writeFile(join(path, 'config'), readFileSync(join(path, 'config'), 'utf8') + text);
}

describe.each(REF_FORMATS)('with %s', (_, init) => {
  let template;
  beforeAll(() => {
    template = Target.create({ init });
    const { base, main, topic } = template;
    const lost = template.git(`commit-tree -m Lost -p ${base} ${base}^{tree}`);
    const linked = join(temporaryFolder(), 'linked');
    template.git(['worktree', 'add', '-q', '--detach', linked, main]);
    template.git('config core.logAllRefUpdates always');
    const moves = [
      [120, base],
      [80, main],
      [70, lost],
      [60, base],
      [55, topic],
      [50, base],
      [45, main],
      [20, lost],
      [10, main],
    ];
    for (const [days, oid] of moves) {
      const input = ['heads/main', 'heads/a/b', 'stash'].map((name) => `update refs/${name} ${oid}\n`).join('');
      template.git(`update-ref -m ${days} --stdin`, daysAgo(days, input));
      template.git(['-C', linked, 'update-ref', '-m', `${days}`, 'HEAD', oid], daysAgo(days));
    }
    template.git(`update-ref -m old refs/tags/old ${base}`, daysAgo(100));
  });

  test.each([
    ['by default', ''],
    ['for limits of its own', '[gc]\nreflogExpire = 65.days.ago\nreflogExpireUnreachable = 2 weeks\n'],
    ['for "never" and "now"', '[gc]\nreflogExpire = never\nreflogExpireUnreachable = now\n'],
    ['for everything', '[gc]\nreflogExpire = all\n'],
    ['for no unreachable entries', '[gc]\nreflogExpireUnreachable = false\n'],
    [
      'for patterns',
      '[gc "refs/heads/*/b"]\nreflogExpireUnreachable = 52 days\n[gc "refs/*"]\nreflogExpire = 47 days\n' +
        '[gc "worktrees/*/HEAD"]\nreflogExpire = 15 days\n',
    ],
  ])('the logs are those that Git leaves %s', async (_, config) => {
    const [target, twin] = [template.copy(), template.copy()];
    configure(target, config);
    configure(twin, DEFAULTS + config);
    twin.git('reflog expire --all');
    const [before, expected] = [logsOf(target, LOGS), logsOf(twin, LOGS)];
    const count = await expireReflogs(jobFor(target, { hiddenRefs: ['refs/heads/topic', 'refs/heads/a'] }));
    expect(logsOf(target, LOGS)).toEqual(expected);
    expect(count).toBeGreaterThan(0);
    expect(count).toBe(Object.values(before).flat().length - Object.values(expected).flat().length);
    expect(target.run(['reflog', 'exists', 'refs/tags/old']).status).toBe(0);
    expect([target.refs(), target.litter()]).toEqual([twin.refs(), []]);
    const files = target.snapshot();
    expect([await expireReflogs(jobFor(target)), target.snapshot()]).toEqual([0, files]);
  });

  test('a limit that is no date changes nothing', async () => {
    const target = template.copy();
    configure(target, '[gc "refs/tags/*"]\nreflogExpire = soon\n');
    await target.expectRefusal(() => expireReflogs(jobFor(target)), 'CORRUPT_DATA', /"soon", which is no date/);
  });

  test('a default run expires nothing', async () => {
    const target = template.copy();
    await maintainRepository(jobFor(target), {}, () => undefined);
    expect(logsOf(target, LOGS)).toEqual(logsOf(template, LOGS));
  });
});

describe('a log file', () => {
  const template = Target.create();
  const entry = (days, message) =>
    `${template.base} ${template.main} A <a@example.com> ${daysAgo(days).env.GIT_COMMITTER_DATE}\t${message}\n`;
  const read = ({ path }, name) => readFileSync(join(path, 'logs/refs/heads', name), 'utf8');

  test('keeps every other byte, across blocks', async () => {
    const target = template.copy();
    const lines = Array.from({ length: 600 }, (_, index) =>
      entry(index % 3 ? 100 : 1, 'x'.repeat(index === 7 ? 150_000 : index)),
    );
    writeFile(join(target.path, 'logs/refs/heads/main'), `no entry\n${lines.join('')}cut sho`);
    expect(await expireReflogs(jobFor(target))).toBe(400);
    expect(read(target, 'main')).toBe(`no entry\n${lines.filter((_, index) => index % 3 === 0).join('')}cut sho`);
  });

  test('whose ref has gone loses its entries after 30 days, and one that is locked holds up no other', async () => {
    const target = template.copy();
    const [old, recent] = [entry(40, 'old'), entry(20, 'recent')];
    for (const name of ['gone', 'locked', 'was/here'])
      writeFile(join(target.path, 'logs/refs/heads', name), old + recent);
    writeFile(join(target.path, 'refs/heads/locked.lock'), '');
    await expect(expireReflogs(jobFor(target))).rejects.toMatchObject({ details: { file: 'refs/heads/locked.lock' } });
    expect(['gone', 'locked', 'was/here'].map((name) => read(target, name))).toEqual([recent, old + recent, recent]);
  });
});

test.each(['reftable-sha1', 'reftable-sha256'])('the logs of %s outlast their entries', async (fixture) => {
  const { view, pacer } = jobFor(unpackFixture(fixture));
  const store = view.openRefStore(view.layout.commonFolder);
  const names = [...store.reflogNames()];
  const countEntries = () => names.flatMap((name) => (name === 'refs/stash' ? [] : [...store.reflog(name)])).length;
  const before = countEntries();
  expect(before).toBeGreaterThan(0);
  expect(await expireReflogs({ view, pacer }, 2 ** 40)).toBeGreaterThanOrEqual(before);
  expect([countEntries(), [...store.reflogNames()]]).toEqual([0, names]);
  store.release();
});
