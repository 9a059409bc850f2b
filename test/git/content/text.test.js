import iconv from 'iconv-lite';
import { beforeAll, describe, expect, test } from 'vitest';
import { importCommits, latin1, numberedLines, onCommit } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { inRepository, startServer } from '../../support/server.js';

const FACTS = 'text isBinary isTruncated encoding isEncodingGuessed';
const LIMIT = 1024;
let repository;
let server;

beforeAll(async () => {
  repository = TestRepository.create({ bare: true });
  server = await startServer(repository.path, { maxInlineSize: LIMIT, maxResponseSize: 2.5 * LIMIT });
});

const onBlob = (content, fields) =>
  `object(oid: "${repository.writeObject('blob', content)}") { ... on Blob { ${fields} } }`;
const blob = async (content, fields = FACTS) => (await server.repository(onBlob(content, fields))).object;
const marked = (text, encoding) => iconv.encode(text, encoding, { addBOM: true });

describe('decoding', () => {
  const TEXT = 'grüße 😀\r\nmixed\rline ends\n';
  const plainly = { isBinary: false, isTruncated: false, isEncodingGuessed: false };

  test.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'])(
    'a byte-order mark says %s, and is dropped',
    async (encoding) => {
      expect(await blob(marked(TEXT, encoding))).toEqual({ ...plainly, text: TEXT, encoding });
    },
  );

  test.each([TEXT, '', 'a real \ufffd'])('valid UTF-8 is no guess: %j', async (text) => {
    expect(await blob(text)).toEqual({ ...plainly, text, encoding: 'utf-8' });
  });

  test.each([
    ['windows-1252', 'café\n'],
    ['windows-1252', 'Die Größe der Übergänge kostet 5 € – „fertig“.\n'],
    ['windows-1251', 'int size; // Размер файла в байтах, который нужно прочитать с диска\n'],
    ['koi8-r', 'Этот файл содержит настройки программы и список всех пользователей.\n'],
    ['iso-8859-2', 'Příliš žluťoučký kůň úpěl ďábelské ódy, protože se nemohl dostat přes řeku a před večerem.\n'],
    ['shift_jis', '// このファイルは日本語のテキストを含んでいます。\nint main(void);\n'],
    ['euc-jp', '// このファイルは日本語のテキストを含んでいます。\n'],
    ['gb18030', '这是一个中文的文本文件，我们在这里说明了程序的用法和一些问题。\n'],
    ['big5', '這是一個中文的文字檔案，我們在這裡說明了程式的用法和一些問題。\n'],
    ['euc-kr', '이 파일은 한국어로 작성된 문서이며 프로그램의 사용 방법을 설명합니다.\n'],
  ])('%s is detected, and flagged as a guess', async (encoding, text) => {
    expect(await blob(iconv.encode(text, encoding))).toEqual({ ...plainly, text, encoding, isEncodingGuessed: true });
  });

  test('a stray byte in UTF-8 costs one character', async () => {
    const content = Buffer.concat([Buffer.from('für '), latin1('café '), Buffer.from('5 €\n')]);
    expect(await blob(content)).toEqual({
      ...plainly,
      text: 'für caf\ufffd 5 €\n',
      encoding: 'utf-8',
      isEncodingGuessed: true,
    });
  });

  test("the caller's encoding wins, and an unknown one is refused by name", async () => {
    expect(await blob(latin1('\xe4'), 'text(encoding: "KOI8-R")')).toEqual({ text: 'Д' });
    for (const name of ['klingon', 'base64', '', 'constructor']) {
      expect(await server.failure(onBlob('x', `text(encoding: "${name}")`))).toMatchObject({
        code: 'BAD_USER_INPUT',
        message: expect.stringContaining(`"${name}"`),
      });
    }
  });

  test('only a NUL in the first 8,000 bytes makes a blob binary', async () => {
    const binary = { text: null, isBinary: true, isTruncated: false, encoding: null, isEncodingGuessed: false };
    expect(await blob(`${'x'.repeat(7999)}\0`)).toEqual(binary);
    expect(await blob(`${'x'.repeat(8000)}\0`, 'isBinary')).toEqual({ isBinary: false });
  });

  test('UTF-16 without a mark is binary until the caller names it', async () => {
    const fields = 'text narrow: text(encoding: "latin1") wide: text(encoding: "utf-16le")';
    expect(await blob(Buffer.from(TEXT, 'utf16le'), fields)).toEqual({ text: null, narrow: null, wide: TEXT });
  });
});

describe('limits', () => {
  test('text of exactly the limit is whole', async () => {
    expect(await blob('é'.repeat(LIMIT / 2))).toMatchObject({ text: 'é'.repeat(LIMIT / 2), isTruncated: false });
  });

  test.each([
    ['utf-8', Buffer.from(`x${'😀'.repeat(300)}`), `x${'😀'.repeat(255)}`],
    ['utf-16le', marked('😀'.repeat(300), 'utf-16le'), '😀'.repeat(255)],
    ['shift_jis', iconv.encode(`x${'のです'.repeat(200)}`, 'shift_jis'), `x${'のです'.repeat(170)}の`],
  ])('longer text in %s is cut between characters', async (encoding, content, text) => {
    expect(await blob(content)).toMatchObject({ text, encoding, isTruncated: true });
  });

  test('texts past the limit of a response fail alone, and binary blobs do not count', async () => {
    const oids = ['\0', 'a', 'b', 'c'].map((letter) => repository.writeObject('blob', letter.repeat(LIMIT)));
    const fields = `lookupObjects(expressions: ${JSON.stringify(oids)}) { ... on Blob { text } }`;
    const { data, errors } = await server.execute(inRepository(fields));
    expect(data.repository.lookupObjects.map(({ text }) => text?.[0])).toEqual([undefined, 'a', 'b', undefined]);
    expect(errors.map(({ extensions }) => extensions.code)).toEqual(['LIMIT_EXCEEDED']);
  });

  test('all facts of a blob take one read', async () => {
    const { contentReads } = server.counters;
    await blob('read once\n');
    expect(server.counters.contentReads - contentReads).toBe(1);
  });
});

test('lineCount counts the whole file in its own encoding', async () => {
  const files = [
    ['a', '', 0],
    ['b', 'one\r\ntwo', 2],
    ['c', '\n\n', 2],
    ['d', marked('\u0a0a\u0100\n\u0a00\n', 'utf-16le'), 2],
    ['e', marked('\u0100\u0a0a\nlast', 'utf-16be'), 2],
    ['f', '\ufeff', 0],
    ['g', numberedLines(150_000), 150_000],
    ['h', 'binary\0\n', null],
    ['i/folder', 'x\n', null],
  ];
  importCommits(repository, [{ files: files.map(([path, content]) => [path, content]) }]);
  const { object } = await server.repository(onCommit('c0', 'files { nodes { lineCount } }'));
  expect(object.files.nodes.map(({ lineCount }) => lineCount)).toEqual(files.map(([, , count]) => count));
});

describe('the encoding header', () => {
  const IDENTITY = '<author@example.com> 1600000000 +0000';
  const readCommit = async (encoding, text) => {
    const tree = repository.writeObject('tree', '');
    const lines = `tree ${tree}\nauthor ${text} ${IDENTITY}\ncommitter ${text} ${IDENTITY}\nencoding ${encoding}\n\n${text}\n`;
    const oid = repository.writeObject('commit', latin1(lines));
    const { object } = await server.repository(onCommit(oid, 'message author { name }'));
    return { oid, shown: `${object.author.name}|${object.message}` };
  };
  const encoded = (text, encoding) => iconv.encode(text, encoding).toString('latin1');

  test.each([
    ['ISO-8859-1', 'Größe', encoded('Größe', 'latin1')],
    ['latin-1', 'Größe', encoded('Größe', 'latin1')],
    ['CP1251', 'Размер', encoded('Размер', 'cp1251')],
    ['eucJP', '日本語', encoded('日本語', 'eucjp')],
    ['SJIS', '表示', encoded('表示', 'sjis')],
    ['ISO-2022-JP', '日本語', '\x1b$BF|K\\8l\x1b(B'],
    ['no-such-encoding', 'Größe', encoded('Größe', 'utf8')],
  ])('a commit in %s reads as Git shows it', async (encoding, text, stored) => {
    const { oid, shown } = await readCommit(encoding, stored);
    expect(shown).toBe(`${text}|${text}`);
    expect(shown).toBe(repository.git(`log --format=%an|%s ${oid}`));
  });

  test('a tag is decoded by it too', async () => {
    const target = repository.writeObject('blob', '');
    const lines = `object ${target}\ntype blob\ntag v1\ntagger Jürgen ${IDENTITY}\nencoding ISO-8859-1\n\nGröße\n`;
    const oid = repository.writeObject('tag', latin1(lines));
    const { object } = await server.repository(`object(oid: "${oid}") { ... on Tag { message tagger { name } } }`);
    expect(object).toEqual({ message: 'Größe\n', tagger: { name: 'Jürgen' } });
  });
});
