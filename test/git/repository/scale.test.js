import { linkSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { startCommand } from '../../support/command.js';
import { TestRepository } from '../../support/git.js';
import { blobEntry, writePack } from '../../support/packs.js';
import { expectEveryObject, servedObjects } from '../../support/served.js';
import { PAGE_INFO, readAllPages } from '../../support/server.js';
import { ALL_OBJECTS } from '../../support/storage.js';

const startLimited = (path) => startCommand([path, '--cache-size', '8MB'], { shell: 'ulimit -n 256' });

// More than are kept open at once. `npm run fuzz` makes ten thousand.
const REPOSITORIES = process.env.FUZZ_RUNS ? 10_000 : 1200;

test(`${REPOSITORIES} repositories answer under ulimit -n 256 and a small cache`, async () => {
  const [parent, blob] = [temporaryFolder(), blobEntry('text')];
  const pack = writePack(TestRepository.create({ bare: true }), [blob]);
  for (let index = 0; index < REPOSITORIES; index++) {
    const path = join(parent, `${index}.git`);
    for (const folder of ['refs', 'objects/pack']) mkdirSync(join(path, folder), { recursive: true });
    writeFileSync(join(path, 'HEAD'), `ref: refs/tags/${index}\n`);
    writeFileSync(join(path, 'packed-refs'), `${blob.oid} refs/tags/${index}\n`);
    for (const ending of ['.idx', '.pack'])
      linkSync(pack + ending, join(path, 'objects/pack', basename(pack) + ending));
  }
  const server = await startLimited(parent);
  const fields = `nodes { name head { symbolicTarget target { raw } } } ${PAGE_INFO}`;
  const nodes = await readAllPages(
    async (page) => (await server.data(`{ repositories(${page}) { ${fields} } }`)).repositories,
    {
      size: 1100,
    },
  );
  const names = Array.from({ length: REPOSITORIES }, (_, index) => String(index)).sort();
  expect(nodes).toEqual(
    names.map((name) => ({ name, head: { symbolicTarget: `refs/tags/${name}`, target: { raw: btoa('text') } } })),
  );
});

test('1,000 packs answer under ulimit -n 256 and a small cache, with a multi-pack-index or without', async () => {
  const repository = TestRepository.create({ bare: true });
  for (let index = 0; index < 1000; index++) writePack(repository, [blobEntry(`${index}`), blobEntry(`${index + 1}`)]);
  const objects = repository.lines(ALL_OBJECTS);
  const server = await startLimited(repository.path);
  for (const isIndexed of [false, true]) {
    if (isIndexed) repository.git('multi-pack-index write');
    await expectEveryObject(server, objects);
    expect(await servedObjects(server)).toEqual(objects);
    const { packs, ...rest } = await server.repository(`packs { all { objectCount } } objects { totalCount }
      verify { ok objectsChecked } object(expression: "${objects[7].slice(0, 7)}") { abbreviatedOid copies { kind } }`);
    expect(packs.all).toEqual(new Array(1000).fill({ objectCount: 2 }));
    expect(rest).toEqual({
      objects: { totalCount: 1001 },
      verify: { ok: true, objectsChecked: 2000 },
      object: { abbreviatedOid: objects[7].slice(0, 7), copies: [{ kind: 'PACKED' }, { kind: 'PACKED' }] },
    });
  }
});
