import { temporaryFolder } from '../../support/cleanup.js';
import { TestRepository } from '../../support/git.js';

/** A served folder with `acme/app`: two branches, two annotated tags, two packs with deltas, a multi-pack-index. */
export function createServedFolder() {
  const folder = temporaryFolder();
  const app = TestRepository.create({ parent: folder, name: 'acme/app' });
  const source = (last) => `${Array.from({ length: 50 }, (_, n) => `export const n${n} = ${n};\n`).join('')}${last}\n`;
  app.commit('Start the app', { 'README.md': '# App\n', 'src/index.js': source('// one') });
  app.git('tag -a v1.9 -m Nine');
  app.commit('Change the last line', { 'src/index.js': source('// two') });
  app.git('branch topic');
  app.git('repack -qd');
  app.commit('Write a guide', { 'docs/guide.md': 'Read on.\n' });
  app.git('tag -a v1.10 -m Ten');
  app.git('repack -qd');
  app.git('multi-pack-index write');
  return { folder, app };
}
