import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { AxeBuilder } from '@axe-core/playwright';
import { expect } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { numberedLines } from '../../support/file-trees.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { sshKey } from '../../support/signing.js';

const PICTURE =
  '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"><rect width="40" height="30" fill="teal"/></svg>';
const LARGE_CONTENT = 'Kept outside the repository.\n';

const source = (greeting) =>
  `// Says hello.\nexport function greet(name) {\n  return \`${greeting}, \${name}\`;\n}\n${numberedLines(20, '// note')}`;

/** `acme/app`, whose history has a rename, a merge, a signature, a note and branches that do and do not merge. */
export function createShowcase() {
  const folder = temporaryFolder();
  const app = TestRepository.create({ parent: folder, name: 'acme/app' });
  const key = sshKey();
  const allowedSigners = join(temporaryFolder(), 'signers');
  writeFile(allowedSigners, `signer@example.com ${key.publicKey}\n`);
  const lfs = createHash('sha256').update(LARGE_CONTENT).digest('hex');
  writeFile(app.gitPath(`lfs/objects/${lfs.slice(0, 2)}/${lfs.slice(2, 4)}/${lfs}`), LARGE_CONTENT);

  app.commit('Start the app', {
    'README.md':
      '# App\n\nRead [the guide](docs/guide.md).\n\n![A logo](docs/logo.svg)\n\n```js\nconst one = 1;\n```\n',
    'docs/guide.md': '# Guide\n\nBack to [the start](../README.md).\n',
    'docs/logo.svg': PICTURE,
    'src/old.js': source('Hello'),
    'legacy.txt': Buffer.from(
      'Le café est très bon à Paris, où l’été dure déjà.\n'.replace('’', "'").repeat(5),
      'latin1',
    ),
    'large.bin': `version https://git-lfs.github.com/spec/v1\noid sha256:${lfs}\nsize ${LARGE_CONTENT.length}\n`,
  });
  app.git('tag -a v1.9 -m Nine');
  app.commit('Rename the source', { 'src/old.js': null, 'src/index.js': source('Hello') });
  app.git('checkout -qb clashing');
  app.commit('Greet in French', { 'src/index.js': source('Salut') });
  app.git('checkout -qb side main');
  app.commit('Add a list', { 'list.txt': 'one\n' });
  app.git('checkout -q main');
  app.git('repack -qd');
  app.git(['config', 'user.signingKey', key.path]);
  app.git('config gpg.format ssh');
  app.commit('Greet warmly\n\nIt reads better.\n\nFixes: #12', {
    'src/index.js': source('Welcome').replace('// note 9', '//   note 9'),
  });
  app.git('commit -q --amend --no-edit -S');
  app.git(['notes', 'add', '-m', 'Checked on staging.']);
  const signed = app.git('rev-parse HEAD');
  app.git(['merge', '-q', '--no-ff', '-m', 'Merge the list', 'side']);
  app.git('tag -a v1.10 -m Ten');
  app.git('checkout -qb topic');
  app.commit('Add a topic', { 'topic.txt': 'topic\n' });
  app.git('checkout -q main');
  return { folder, app, signed, allowedSigners };
}

/** Ways to look at a page, which wait for it. */
export function viewsOf(page) {
  const poll = (read) => expect.poll(read, { timeout: 30_000 });
  return {
    textsOf: (selector) => poll(() => page.locator(selector).allTextContents()),
    click: (role, name) => page.getByRole(role, { name, exact: true }).first().click(),
    see: (text) => page.getByText(text).first().waitFor(),
    poll,
    async seriousFindings() {
      const { violations } = await new AxeBuilder({ page }).analyze();
      return violations
        .filter(({ impact }) => impact === 'serious' || impact === 'critical')
        .map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
    },
  };
}
