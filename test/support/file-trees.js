/** A path or a content as bytes: a string is taken as UTF-8. */
const bytes = (value) => Buffer.from(value);
const quote = (path) => `"${[...bytes(path)].map((byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('')}"`;

/**
 * Makes commits without a working tree, so any name and mode can be stored. Commit `n` is the branch `c<n>`, and its
 * parent is the one before unless `parents` gives their numbers. `files` lists all its `[path, content, mode]`; the
 * content of a submodule is its oid.
 */
export function importCommits(repository, commits) {
  const stream = commits.flatMap(({ files, parents, time }, index) => [
    `commit refs/heads/c${index}\nmark :${index + 1}\n`,
    `committer Test Author <author@example.com> ${time ?? 1_600_000_000 + 60 * index} +0000\ndata <<END\n${index}\nEND\n`,
    ...(parents ?? (index > 0 ? [index - 1] : [])).map(
      (parent, place) => `${place ? 'merge' : 'from'} :${parent + 1}\n`,
    ),
    'deleteall\n',
    ...files.flatMap(([path, content, mode = '100644']) =>
      mode === '160000'
        ? [`M ${mode} ${content} ${quote(path)}\n`]
        : [`M ${mode} inline ${quote(path)}\ndata ${bytes(content).length}\n`, content, '\n'],
    ),
  ]);
  repository.git('fast-import --quiet', { input: Buffer.concat(stream.map(bytes)) });
  return repository;
}

/** Stores a tree with these `[mode, name, oid]` in this order, well formed or not. */
export function writeTree(repository, entries) {
  const parts = entries.flatMap(([mode, name, oid]) => [bytes(`${mode} ${name}\0`), Buffer.from(oid, 'hex')]);
  return repository.writeObject('tree', Buffer.concat(parts));
}

export const latin1 = (text) => Buffer.from(text, 'latin1');

export const numberedLines = (count, label = 'line') =>
  Array.from({ length: count }, (_, index) => `${label} ${index}\n`).join('');

/** Fields of the commit that a revision names, as fields of its repository. */
export const onCommit = (revision, fields) =>
  `object(expression: ${JSON.stringify(revision)}) { ... on Commit { ${fields} } }`;

/** Few distinct lines, with indents and blanks, so that a change can be placed in many ways. */
const CODE_LINES = [
  '',
  '',
  '}',
  '\t}',
  '\treturn 0;',
  '\t\tstep();',
  '\tif (ready) {',
  'int main(void) {',
  '  größe\r',
];

/** A copy of the lines with a few runs added, removed, repeated or replaced. `random` gives an integer below a bound. */
export function editLines(lines, random) {
  const edited = [...lines];
  const fresh = () => (random(3) === 0 ? `name${random(1000)}();` : CODE_LINES[random(CODE_LINES.length)]);
  for (let edits = 1 + random(4); edits > 0; edits--) {
    const at = random(edited.length + 1);
    const added = random(4) === 0 ? edited.slice(at, at + random(8)) : Array.from({ length: random(9) }, fresh);
    edited.splice(at, random(2) * random(5), ...added);
  }
  return edited;
}
