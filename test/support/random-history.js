import { TestRepository } from './git.js';

/** A seeded source of integers below a bound. */
export function seededRandom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return Math.floor(((state >>> 0) / 2 ** 32) * bound);
  };
}

export const RANDOM_PATHS = ['a.txt', 'b.txt', 'dir/c.txt', 'dir/d.txt', 'dir/sub/e.txt', 'größe/é.txt', 'z/f.c'];

/**
 * A bare repository with a tangled history: several roots, merges of up to four parents that take files from any of
 * them, equal dates, and dates that are off by up to `skew` seconds. Commit `n` is the branch `c<n>`; the last is
 * also `main`. Some commits have an annotated tag `v<n>` or a lightweight one, `light<n>`.
 */
export function randomHistory(seed, { size = 60, skew = 0, ...place } = {}) {
  const random = seededRandom(seed);
  const repository = TestRepository.create({ bare: true, ...place });
  const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;
  const files = [];
  const parentsOf = [];
  let stream = '';
  for (let index = 0, clock = 1_600_000_000; index < size; index++) {
    const parentCount = index === 0 || random(25) === 0 ? 0 : [1, 1, 1, 1, 2, 2, 2, 4][random(8)];
    const parents = [...new Set(Array.from({ length: parentCount }, () => index - 1 - random(Math.min(index, 6))))];
    const own = new Map();
    for (const path of parents.length > 0 ? RANDOM_PATHS : []) {
      const content = files[parents[random(2) === 0 ? 0 : random(parents.length)]].get(path);
      if (content !== undefined) own.set(path, content);
    }
    for (let edits = parents.length > 1 ? Number(random(5) === 0) : random(3); edits > 0; edits--) {
      const path = RANDOM_PATHS[random(RANDOM_PATHS.length)];
      if (random(6) === 0) own.delete(path);
      else own.set(path, `${path} ${random(4)}\n`);
    }
    files.push(own);
    parentsOf.push(parents);
    clock += random(3) * 100;
    const time = clock + (random(4) === 0 ? random(2 * skew + 1) - skew : 0);
    const identity = `Test Author <author${random(3)}@example.com> ${time} +0000`;
    stream += `commit refs/heads/c${index}\nmark :${index + 1}\nauthor ${identity}\ncommitter ${identity}\n`;
    stream += data(`Change ${index}\n`);
    stream += parents.map((parent, place) => `${place === 0 ? 'from' : 'merge'} :${parent + 1}\n`).join('');
    stream += `deleteall\n${[...own].map(([path, text]) => `M 100644 inline ${path}\n${data(text)}`).join('')}\n`;
    if (random(8) === 0) stream += `tag v${index}\nfrom :${index + 1}\ntagger ${identity}\n${data('A release\n')}`;
    if (random(8) === 0) stream += `reset refs/tags/light${index}\nfrom :${index + 1}\n\n`;
  }
  repository.git('fast-import --quiet', { input: `${stream}reset refs/heads/main\nfrom :${size}\n\n` });
  const oids = repository.lines(['rev-parse', ...files.map((_, index) => `c${index}`)]);
  /** For each commit, the numbers of itself and its ancestors. */
  const ancestors = [];
  for (const [index, parents] of parentsOf.entries()) {
    ancestors.push(new Set([index, ...parents.flatMap((parent) => [...ancestors[parent]])]));
  }
  return Object.assign(repository, { oids, parentsOf, ancestors, random });
}
