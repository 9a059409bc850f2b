import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseConfig } from '../../src/git/config/parse-config.js';
import { Commit } from '../../src/git/objects/commit.js';
import { Tag } from '../../src/git/objects/tag.js';
import { Tree } from '../../src/git/objects/tree.js';
import { applyDelta, parseDeltaHeader } from '../../src/git/odb/pack/delta.js';
import { GitError } from '../../src/git/runtime/errors.js';
import { SHA1 } from '../../src/git/hash/hash.js';
import { TestRepository } from '../support/git.js';
import { mutationsOf, runs, valueOrDamage } from '../support/mutations.js';
import { encodeDelta } from '../support/packs.js';

const OID = SHA1.emptyTree;
const WHO = 'Test Author <author@example.com> 1700000000 +0530';

test('a damaged delta builds the size that it claims, from bytes that it has, or nothing', () => {
  const base = Buffer.alloc(70_000, 'base');
  const sound = encodeDelta(base.length, 65_841, [[0, 0x10000], 'added', [66_000, 300]]);
  const property = fc.property(mutationsOf(sound), (delta) => {
    const [zeroed, filled] = [0, 1].map((fill) => applyDelta(base, delta, (size) => Buffer.alloc(size, fill)));
    return !zeroed || (zeroed.length === parseDeltaHeader(delta).resultSize && zeroed.equals(filled));
  });
  fc.assert(property, runs(1000));
});

test.each([
  [Commit, `tree ${OID}\nparent ${OID}\nauthor ${WHO}\ncommitter ${WHO}\nencoding latin1\ngpgsig a\n b\n\nText\n`],
  [Tag, `object ${OID}\ntype tree\ntag v1\ntagger ${WHO}\n\nText\n`],
])('a damaged object parses or is corrupt (%#)', async (Kind, text) => {
  const property = fc.asyncProperty(mutationsOf(Buffer.from(text)), async (content) => {
    const object = await valueOrDamage(() => new Kind(OID, content, SHA1));
    if (object instanceof GitError) return;
    const { tree, target, parents = [], author, committer, tagger, commitTime = 0 } = object;
    for (const oid of [tree ?? target, ...parents]) expect(oid).toMatch(/^[0-9a-f]{40}$/);
    const times = [commitTime, ...[author, committer, tagger].map((who) => who?.time ?? 0)];
    expect(times.filter((time) => !Number.isFinite(time))).toEqual([]);
    expect([...object.fields()].at(-1).end).toBe(object.headerEnd);
  });
  await fc.assert(property, runs(500));
});

test('a damaged tree is made up of its entries, or is corrupt', async () => {
  const encode = (entries) =>
    Buffer.concat(
      entries.flatMap(({ rawMode, name, oid }) => [
        Buffer.from(`${rawMode} ${name}\0`, 'latin1'),
        Buffer.from(oid, 'hex'),
      ]),
    );
  const sound = encode(['100644', '40000', '160000'].map((rawMode) => ({ rawMode, name: 'name', oid: OID })));
  const property = fc.asyncProperty(mutationsOf(sound), async (content) => {
    const entries = await valueOrDamage(() => [...new Tree(OID, content, SHA1).entries()]);
    return entries instanceof GitError || encode(entries).equals(content);
  });
  await fc.assert(property, runs(500));
});

test('a damaged config is refused when Git refuses it, and else has the keys that Git finds', async () => {
  const repository = TestRepository.create({ bare: true });
  const sound = Buffer.from(
    '[core]\n\tbare = true ; note\n[remote "a\\"b"] url = "x # y" \\\n z\\n\r\n[old.style]\nflag\n',
  );
  const property = fc.asyncProperty(mutationsOf(sound), async (input) => {
    const entries = await valueOrDamage(() => parseConfig(input.toString('latin1'), 'config'));
    // Git's output cannot show what follows a NUL.
    if (input.includes(0)) return;
    const { status, stdout } = repository.run(['config', '--file', '-', '--list', '--name-only', '-z'], { input });
    expect(entries instanceof GitError ? undefined : entries.map(({ key }) => `${key}\0`).join('')).toBe(
      status === 0 ? stdout.toString('latin1') : undefined,
    );
  });
  await fc.assert(property, runs(40));
});
