import { mergeCommits } from '../../../src/git/merge/merge-commits.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { openWorkspace } from '../../../src/git/view/workspace.js';

export const executable = (content) => ({ mode: '100755', content });
export const link = (content) => ({ mode: '120000', content });
export const submodule = (digit) => ({ mode: '160000', content: String(digit) });

/** Collects commits for one run of `git fast-import`. Files are by path: a string, or `{ mode, content }`. */
export class Commits {
  #stream = [];
  #count = 0;

  constructor(repository) {
    this.repository = repository;
    this.oidLength = repository.git('rev-parse --show-object-format') === 'sha1' ? 40 : 64;
  }

  /** Returns its number. Each commit is newer than the one before. */
  add(files, ...parents) {
    const number = ++this.#count;
    this.#stream.push(
      `reset refs/heads/main\ncommit refs/heads/main\nmark :${number}\n`,
      `committer Test Committer <committer@example.com> ${1_600_000_000 + number} +0000\ndata 0\n`,
      ...parents.map((parent, place) => `${place === 0 ? 'from' : 'merge'} :${parent}\n`),
      'deleteall\n',
    );
    for (const [path, file] of Object.entries(files)) {
      const { mode = '100644', content = file } = typeof file === 'string' ? {} : file;
      if (mode === '160000') this.#stream.push(`M ${mode} ${content.repeat(this.oidLength)} ${path}\n`);
      else this.#stream.push(`M ${mode} inline ${path}\ndata ${content.length}\n${content}\n`);
    }
    return number;
  }

  /** The oids, by number. */
  write() {
    const asks = Array.from({ length: this.#count }, (_, index) => `get-mark :${index + 1}\n`);
    const input = Buffer.from([...this.#stream, ...asks].join(''), 'latin1');
    return [undefined, ...this.repository.lines('fast-import --quiet --force', { input })];
  }
}

/**
 * What `git merge-tree` says of each pair of commits: `isClean`, the `tree`, the three oids of each conflicted path as
 * `stages`, and the `kinds`. Undefined where it fails, as it does at an assertion in a few odd cases.
 */
export function gitMerges(repository, pairs) {
  const input = pairs.map((pair) => `${pair.join(' ')}\n`).join('');
  const { status, stdout } = repository.run(['merge-tree', '--stdin'], { input });
  if (status !== 0) {
    const half = pairs.length >> 1;
    return half
      ? [pairs.slice(0, half), pairs.slice(half)].flatMap((part) => gitMerges(repository, part))
      : [undefined];
  }
  const fields = stdout.toString('latin1').split('\0').reverse();
  return pairs.map(() => {
    const answer = { isClean: fields.pop() === '1', tree: fields.pop(), stages: new Map(), kinds: [] };
    for (let field; (field = fields.pop());) {
      const [, oid, stage, path] = /^\d+ (\w+) (\d)\t(.*)$/s.exec(field);
      if (!answer.stages.has(path)) answer.stages.set(path, { base: undefined, ours: undefined, theirs: undefined });
      answer.stages.get(path)[['base', 'ours', 'theirs'][stage - 1]] = oid;
    }
    // An old Git puts its advice on submodules where the empty field that ends the messages belongs.
    for (let pathCount; !answer.isClean && (pathCount = Number(fields.pop()));) {
      const [message] = fields.splice(-pathCount - 2);
      answer.kinds.push(...(/^CONFLICT \((.*?)\): /.exec(message)?.slice(1) ?? []));
    }
    return answer;
  });
}

/** Our result, with the marked text of each conflict as `text`. */
export async function ourMerge(view, ours, theirs, pacer = new Pacer()) {
  const workspace = openWorkspace(view);
  try {
    const result = await mergeCommits(workspace, { ours, theirs, labels: { ours, theirs } }, pacer);
    if (!result) return undefined;
    const conflicts = [];
    for (const conflict of result.conflicts) {
      conflicts.push({ ...conflict, text: (await conflict.marked?.read(pacer))?.toString('latin1') });
    }
    return { tree: result.tree, conflicts };
  } finally {
    workspace.close();
  }
}
