import { expect, test } from 'vitest';
import { runCommand } from '../support/command.js';
import { importCommits, numberedLines } from '../support/file-trees.js';
import { TestRepository } from '../support/git.js';

test('a Node without WebAssembly reads and searches all the same', () => {
  const files = Array.from({ length: 80 }, (_, index) => [`file-${index}`, numberedLines(30, `word${index}q`)]);
  const repository = importCommits(TestRepository.create({ bare: true }), [{ files }]);
  const query = '{ searchCode(query: { pattern: "word71q 29" }, revision: "c0") { nodes { path lineNumber } } }';
  const { stdout } = runCommand(['query', query, repository.path], { env: { NODE_OPTIONS: '--jitless' } });
  expect(JSON.parse(stdout)).toEqual({ data: { searchCode: { nodes: [{ path: 'file-71', lineNumber: 30 }] } } });
});
