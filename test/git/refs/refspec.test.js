import { expect, test } from 'vitest';
import { formatted } from '../../support/for-each-ref.js';
import { TestRepository } from '../../support/git.js';
import { startServer } from '../../support/server.js';

test.each([
  ['+refs/heads/*:refs/remotes/origin/* ^refs/heads/ma*', 'refs/remotes/origin/main'],
  ['refs/heads/main:refs/remotes/origin/main ^refs/heads/main', ''],
  ['+refs/*:refs/* ^refs/heads/main', ''],
  ['+refs/*:refs/* ^refs/heads/other', 'refs/heads/main'],
  ['refs/old/*:refs/heads/* refs/heads/*:refs/remotes/origin/* ^refs/old/main', ''],
])('with the refspecs %s the upstream is "%s", as in Git', async (refspecs, upstream) => {
  const repository = TestRepository.create();
  repository.commit('One');
  repository.git('config branch.main.remote origin');
  repository.git('config branch.main.merge refs/heads/main');
  for (const refspec of refspecs.split(' ')) repository.git(['config', '--add', 'remote.origin.fetch', refspec]);
  expect(repository.git('for-each-ref --format=%(upstream)')).toBe(upstream);
  expect(await formatted(await startServer(repository.path), 'main', '%(upstream)')).toBe(upstream);
});
