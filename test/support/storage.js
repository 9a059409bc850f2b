import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { temporaryFolder } from './cleanup.js';
import { TestRepository, writeFile } from './git.js';

export const ALL_OBJECTS = ['cat-file', '--batch-all-objects', '--batch-check'];
export const ALL_REFS = ['for-each-ref', '--format=%(objectname) %(refname)'];

/** Adds commits to `main` that each change a line of one file, which packs into chains of deltas. */
export function addCommits(repository, count, { pack = true } = {}) {
  const hasMain = repository.run(['rev-parse', '-q', '--verify', 'main']).status === 0;
  const commits = Array.from({ length: count }, (_, index) => {
    const time = (repository.time += 60);
    const text = Array.from({ length: 40 }, (_, line) => `line ${line} of ${line < index ? line : time - index * 60}`);
    return [
      `commit refs/heads/main\ncommitter Test Committer <committer@example.com> ${time} +0000`,
      `data <<END\nChange at ${time}\nEND`,
      ...(hasMain && index === 0 ? ['from refs/heads/main^0'] : []),
      `M 644 inline text\ndata <<END\n${text.join('\n')}\nEND`,
      `M 644 inline times/${time}\ndata <<END\n${time}\nEND\n\n`,
    ].join('\n');
  });
  repository.git(`-c fastimport.unpackLimit=${pack ? 0 : 1e6} fast-import --quiet`, { input: commits.join('') });
  return repository;
}

/** A bare repository with one pack of commits. */
export function packedRepository(commits = 8, options = {}) {
  return addCommits(TestRepository.create({ bare: true, ...options }), commits);
}

/** A repository in a layout that older Gits cannot write, with what a newer one says of it (test/fixtures). */
export function unpackFixture(name) {
  const parent = temporaryFolder();
  const archive = fileURLToPath(new URL('../fixtures/new-layouts.tar.gz', import.meta.url));
  execFileSync('tar', ['xzf', archive, '-C', parent, name]);
  const repository = new TestRepository(join(parent, name, 'repo.git'));
  repository.gitFolder = repository.path;
  return Object.assign(repository, { answers: JSON.parse(readFileSync(join(parent, name, 'answers.json'), 'utf8')) });
}

/** The absolute paths of the files below a folder of the repository whose names end so, sorted. */
export function filesOf(repository, ending, folder = 'objects/pack') {
  const names = readdirSync(repository.gitPath(folder), { recursive: true }).filter((name) => name.endsWith(ending));
  return names.sort().map((name) => repository.gitPath(`${folder}/${name}`));
}

/** Replaces a file with what `change` returns, or with its bytes as `change` left them. */
export function changeFile(path, change) {
  const bytes = readFileSync(path);
  const changed = change(bytes);
  writeFile(path, Buffer.isBuffer(changed) || typeof changed === 'string' ? changed : bytes);
}
