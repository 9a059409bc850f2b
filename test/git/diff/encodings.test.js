import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { importCommits, latin1, numberedLines, onCommit } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { startServer } from '../../support/server.js';

/** One file in two versions. */
async function serve(before, after, settings) {
  const commits = [before, after].map((content) => ({ files: [['file', content]] }));
  const repository = importCommits(TestRepository.create({ bare: true }), commits);
  const server = await startServer(repository.path, settings);
  const read = async () => {
    const fields = `file(path: "file") { object { ... on Blob { text encoding isEncodingGuessed } } }
      diff { files { nodes { patch hunks(context: 0) { heading body } } } }`;
    const { file, diff } = (await server.repository(onCommit('c1', fields))).object;
    return { ...file.object, ...diff.files.nodes[0] };
  };
  return { repository, read };
}

describe('hunks', () => {
  test.each([
    ['cp1251', 'Здесь хранятся настройки программы', 'и', 'я'],
    ['cp1252', 'Die Größe lässt sich ändern', 'æøå', 'ÄÖÜ'],
    ['shift_jis', 'ここで設定を読み込みます', '表', 'ﾃｽﾄ'],
    // In GBK the changed lines are valid UTF-8 too.
    ['gbk', '这里保存程序的配置文件', '目录', '模式'],
  ])('in %s read as the whole file does, heading included', async (encoding, prose, old, changed) => {
    const page = (value) => `def run(): # ${prose}\n${'  step()\n'.repeat(9)}  ${value}\n`;
    const { read } = await serve(iconv.encode(page(old), encoding), iconv.encode(page(changed), encoding));
    expect(await read()).toMatchObject({
      text: page(changed),
      hunks: [{ heading: `def run(): # ${prose}`, body: `-  ${old}\n+  ${changed}\n` }],
      patch: expect.stringContaining('GIT binary patch'),
    });
  });

  test('show each side of a move between legacy encodings', async () => {
    const line = '// Проверка связи\n';
    const { read } = await serve(iconv.encode(line, 'koi8-r'), iconv.encode(line, 'cp1251'));
    expect((await read()).hunks[0].body).toBe(`-${line}+${line}`);
  });

  test('agree with `encoding` where only ASCII lies within the inline limit', async () => {
    const start = `${' '.repeat(2.2 * 2 ** 20)}\n${numberedLines(5)}`;
    const [before, after] = ['Привет\n', 'Проверка\n'].map((end) => iconv.encode(start + end, 'cp1251'));
    const { read } = await serve(before, after, { maxInlineSize: 65536 });
    expect(await read()).toMatchObject({ encoding: 'windows-1251', hunks: [{ body: '-Привет\n+Проверка\n' }] });
  });

  test('of ASCII lines leave the patch of a legacy file as Git writes it', async () => {
    const [before, after] = ['1', '2'].map((end) => latin1(`Größe\n${'  x\n'.repeat(9)}${end}\n`));
    const { repository, read } = await serve(before, after);
    expect((await read()).patch).toBe(`${repository.git('diff c0 c1')}\n`);
  });
});

describe('the fallback encoding', () => {
  test('replaces the guess, and gui.encoding replaces it from the next request on', async () => {
    const { repository, read } = await serve(latin1('\xe4\n'), latin1('\xe5\n'), { fallbackEncoding: 'KOI8-R' });
    const reading = (encoding, old, text) => ({
      encoding,
      isEncodingGuessed: false,
      text: `${text}\n`,
      hunks: [{ body: `-${old}\n+${text}\n` }],
    });
    expect(await read()).toMatchObject(reading('koi8-r', 'Д', 'Е'));
    repository.git('config gui.encoding cp1253');
    expect(await read()).toMatchObject(reading('cp1253', 'δ', 'ε'));
  });

  test.each([
    ['valid UTF-8', 'cp1251', Buffer.from('größe'), 'größe'],
    ['a byte-order mark', 'cp1251', Buffer.from([0xef, 0xbb, 0xbf, 0xe4, 0x2e]), '\ufffd.'],
    ['UTF-8 with a stray byte', 'cp1251', Buffer.concat([latin1('\xa9'), Buffer.from(' größe')]), '\ufffd größe'],
    ['a guess if the bytes do not fit', 'utf-8', latin1('café au lait'), 'café au lait'],
    ['a guess if it is UTF-16', 'utf-16le', latin1('café au lait'), 'café au lait'],
    ['a guess if it is unknown', 'klingon', latin1('café au lait'), 'café au lait'],
  ])('yields to %s', async (_, encoding, content, text) => {
    const { repository, read } = await serve('', content);
    repository.git(`config gui.encoding ${encoding}`);
    expect((await read()).text).toBe(text);
  });
});
