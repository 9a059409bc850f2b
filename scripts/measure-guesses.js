// Measures how often a short legacy file is read rightly, on the translations that a system has installed.
// Usage: node scripts/measure-guesses.js [module of another detector, with a `detect` function]
import { isUtf8 } from 'node:buffer';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import iconv from 'iconv-lite';
import { guessEncoding } from '../dist/git/text/encodings/guess/guess-encoding.js';

const SAMPLES_PER_ENCODING = 70;
const LANGUAGES = {
  cp1252: 'de fr es pt_BR it sv da fi nl ca',
  cp1250: 'pl cs hu sk hr sl ro',
  cp1251: 'ru uk bg',
  'koi8-r': 'ru',
  cp1253: 'el',
  cp1254: 'tr',
  cp1255: 'he',
  cp1256: 'ar',
  cp874: 'th',
  shift_jis: 'ja',
  'euc-jp': 'ja',
  gbk: 'zh_CN',
  big5: 'zh_TW',
  'euc-kr': 'ko',
};
const SHAPES = [
  (text) => `// ${text}\nint main(void) { return 0; }\n`,
  (text) => `label = "${text}"\n`,
  (text) => `# ${text}\nimport os\nprint(os.getcwd())\n`,
  (text) => `<p>${text}</p>\n`,
  (text) => `${text}\n`,
];

/** The translations in a little-endian gettext catalogue. */
function translationsOf(file) {
  const content = readFileSync(file);
  if (content.readUInt32LE(0) !== 0x950412de) return [];
  return Array.from({ length: content.readUInt32LE(8) }, (_, index) => {
    const [length, start] = [0, 4].map((field) => content.readUInt32LE(content.readUInt32LE(16) + 8 * index + field));
    return content
      .toString('utf8', start, start + length)
      .split('\0')[0]
      .trim();
  });
}

/** The language tables were tuned on the other half. Never tune on this one. */
const isHeldOut = (text) => ([...text].reduce((hash, letter) => (hash * 31 + letter.codePointAt(0)) >>> 0, 7) & 8) > 0;

function samplesOf(language, encoding, count) {
  const folder = `/usr/share/locale/${language}/LC_MESSAGES`;
  const catalogues = readdirSync(folder).filter((name) => !/^iso|xkeyboard/.test(name));
  const texts = [...new Set(catalogues.flatMap((name) => translationsOf(`${folder}/${name}`)))].filter(
    (text) =>
      /^.{1,80}$/.test(text) &&
      /\P{ASCII}/u.test(text) &&
      isHeldOut(text) &&
      iconv.decode(iconv.encode(text, encoding), encoding) === text,
  );
  return Array.from({ length: count }, (_, index) =>
    SHAPES[index % SHAPES.length](texts[Math.floor(((index + 0.5) * texts.length) / count)]),
  );
}

const other = process.argv[2] && createRequire(import.meta.url)(process.argv[2]);
const detect = other ? (bytes) => other.detect(bytes)?.encoding ?? other.detect(bytes) : guessEncoding;
let [right, all] = [0, 0];
for (const [encoding, names] of Object.entries(LANGUAGES)) {
  const languages = names.split(' ');
  const count = Math.floor(SAMPLES_PER_ENCODING / languages.length);
  const samples = languages.flatMap((language) => samplesOf(language, encoding, count));
  const read = samples.filter((text) => {
    const bytes = iconv.encode(text, encoding);
    const guess = isUtf8(bytes) ? 'utf-8' : detect(bytes);
    return iconv.encodingExists(guess) && iconv.decode(bytes, guess) === text;
  });
  console.log(`${encoding}: ${read.length} of ${samples.length}`);
  [right, all] = [right + read.length, all + samples.length];
}
console.log(`All: ${right} of ${all}, ${((100 * right) / all).toFixed(1)}%`);
