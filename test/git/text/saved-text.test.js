import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { decodeSavedText, normalizeSavedText } from '../../../src/git/text/encodings/saved-text.js';

const TEXT = '[a]\nname = größe 😀\n';

test.each([
  ...['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'].map((encoding) => [encoding, true]),
  ...['utf-8', 'utf-16le', 'utf-16be'].map((encoding) => [encoding, false]),
])('%s (marked: %s) reads the same with any line ends', (encoding, addBOM) => {
  for (const end of ['\n', '\r\n', '\r']) {
    expect(decodeSavedText(iconv.encode(TEXT.replaceAll('\n', end), encoding, { addBOM }))).toBe(TEXT);
  }
});

test('marks that joining files left behind are dropped', () => {
  expect(decodeSavedText(Buffer.from('\ufeff\ufeffone\r\n\ufefftwo\n'))).toBe('one\ntwo\n');
});

test('legacy bytes, and a carriage return within a line, stay', () => {
  expect(normalizeSavedText('caf\xe9\r\na\rb\n')).toBe('caf\xe9\na\rb\n');
});
