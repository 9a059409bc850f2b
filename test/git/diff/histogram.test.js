import { expect, test } from 'vitest';
import { diffByHistogram } from '../../../src/git/diff/lines/histogram.js';
import { LineTable } from '../../../src/git/diff/lines/line-table.js';
import { runNow } from '../../../src/git/runtime/pacer.js';
import { gitIsAtLeast, TestRepository } from '../../support/git.js';
import { seededRandom } from '../../support/random-history.js';
import { Commits } from '../merge/histories.js';
import { RandomEdits } from '../merge/random-edits.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 300);

/** `-` or `+` for each changed line, and a space for each other. */
function marksOf(before, after, byIndent) {
  const table = new LineTable();
  const [old, now] = [before, after].map((text) => runNow(table.split(Buffer.from(text))));
  let marks = '';
  let line = 0;
  for (const { beforeStart, beforeEnd, afterStart, afterEnd } of runNow(diffByHistogram(old, now, { byIndent }))) {
    marks += ' '.repeat(beforeStart - line) + '-'.repeat(beforeEnd - beforeStart) + '+'.repeat(afterEnd - afterStart);
    line = beforeEnd;
  }
  return marks;
}

test.each([true, false])("random edits give Git's histogram diff, with the indent heuristic %s", (byIndent) => {
  const edits = new RandomEdits(seededRandom(Number(process.env.TEST_SEED ?? 1)));
  const [before, after] = [{}, {}];
  for (let run = 0; run < RUNS; run++) {
    const variety = edits.pick([0, 0, 2, 3, 6, 20]);
    before[run] = edits.text(edits.pick([1, 5, 30, 60, 300]), variety);
    after[run] = edits.editText(before[run], 1 + edits.random(12), variety);
  }
  const repository = TestRepository.create({ bare: true });
  const commits = new Commits(repository);
  for (const files of [before, after]) commits.add(files);
  const options = ['--histogram', byIndent ? '--indent-heuristic' : '--no-indent-heuristic', '-U9999'];
  const patches = repository.git(['diff', ...options, ...commits.write().slice(1)]).split(/^diff --git a\//m);

  const differing = patches.slice(1).filter((patch) => {
    const name = parseInt(patch);
    const marks = patch
      .split('\n')
      .slice(5)
      .map((line) => line[0] ?? '')
      .join('')
      .replaceAll('\\', '')
      .trimEnd();
    return marks !== marksOf(before[name], after[name], byIndent);
  });
  expect(patches.length).toBeGreaterThan(RUNS / 2);
  // Older versions do not match lines again that sliding has brought face to face.
  expect(differing.length, differing[0]).toBeLessThanOrEqual(gitIsAtLeast(2, 54) ? 0 : RUNS / 20);
});
