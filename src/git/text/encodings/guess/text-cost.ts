import { memoizeFor } from '../../../runtime/memoize.js';
import { runNow } from '../../../runtime/pacer.js';
import { knownCharset } from '../charset.js';
import { IDEOGRAPHS, type Language } from './language.js';

/** All costs are in bits: each halves the likelihood. */
const TYPICAL = -2;
const ODD = 6;
const COMMON_IDEOGRAPH = 14;
const FOREIGN_LETTER = 13;
const RARE_IDEOGRAPH = 20;
const RARE_SYMBOL = 16;
const NOT_TEXT = 40;
const REPEATED_SYMBOL = 1;
const SYMBOL_PAIR = 3;
const CAPITAL = 2;
const ODD_CASE = 7;
/** What an ASCII byte costs, which an encoding saves when it reads one as the second half of a character. */
const ASCII_BYTE = 5;

const SYMBOLS = new Map(
  (
    [
      [5, '’，。、：'],
      [6, '“”–—…€©°«»\u00a0（）「」،'],
      [8, '‘„£§®™•·×±µ²¿¡ºª´№\u3000！？；・؟'],
      [10, '³½¼¥¢¶÷\u00ad‚【】《》『』～％／－＝．々※→○●■□★☆─│═║¯؛\u200e\u200f'],
      [
        13,
        '¹¾¬¦‹›†‰╔╗╚╝┌┐└┘├┤█①②③ＡＢＣＤＥＦＧＨＩＪＫＬＭＮＯＰＱＲＳＴＵＶＷＸＹＺ０１２３４５６７８９＜＞［］＋＊＃＆',
      ],
    ] as const
  ).flatMap(([cost, symbols]) => symbols.split('').map((symbol) => [symbol, cost] as const)),
);
/** Signs inside a word or at its wrong end, which is how the letters of another code page read. */
const MISPLACED_SYMBOL =
  /\p{L}[£§®™©°±¿¡¥¢¶«„‚¹¾¼½¬¦³²ºª€•×÷»]\p{L}|\p{L}[¿¡£¥§¹¾¼±¶]|[a-z]\p{So}[a-z]|[a-z]{2}[³µ]|(?<![\p{L}\d])[³¹²ºª’№]\p{L}/gu;
/** Signs that come in twos and threes. */
const DRAWING = /[\u00a0\u3000—–…•·\u2500-\u25ff＊＝－]/;
/** In `\nText` and `%sText` the letter is no part of the word. */
const ESCAPE = /[\\%][a-z]/g;

/** Padding, and lines drawn with one sign. They count as two letters, or as one sign. */
const FILLER = /(?![\0-\x7f\ufffd])(?:(\p{L})\1{2,}|([\p{S}\p{P}])\2{3,})/gu;

const letterCosts = memoizeFor(({ letters, common }: Language) => {
  const costs = new Map<string, number>();
  for (const character of common ? charactersOf(...common) : '') costs.set(character, COMMON_IDEOGRAPH);
  const groups = letters.split(' ');
  const total = groups.reduce((sum, group, rank) => sum + group.length / 2 ** rank, 0);
  for (const [rank, group] of [...groups.entries()].reverse()) {
    for (const letter of group) costs.set(letter, rank + Math.log2(total) + (common ? 0.3 : 0));
  }
  return costs;
});

/**
 * How unlikely it is that `text`, decoded from bytes of which `asciiCount` are ASCII, is in this language. Infinity once
 * it is clearly more than `bound`.
 */
export function textCost(text: string, asciiCount: number, language: Language, bound: number): number {
  const { script, typical, odd } = language;
  const costs = letterCosts(language);
  const words = text.replace(ESCAPE, '  ').replace(FILLER, '$1$1$2');
  let cost = ASCII_BYTE * (text.replace(/[^\0-\x7f]+/g, '').length - asciiCount);
  let run = 0;
  let [earlier, previous] = [' ', ' '];
  for (const character of words) {
    if (character < '\x80') {
      if (run > 0) cost += isAsciiLetter(character) ? script.joined : script.apart;
      if (run > 0 && isAsciiLetter(character)) cost += caseCost(earlier, previous, character);
      run = 0;
    } else {
      const letter = costs.get(character) ?? costs.get(character.toLowerCase());
      if (letter === undefined && (SYMBOLS.has(character) || !/[\p{L}\p{M}]/u.test(character))) {
        cost += symbolCost(previous, character) + (run > 0 ? script.apart : 0);
        run = 0;
      } else {
        cost += letter ?? (script === IDEOGRAPHS ? RARE_IDEOGRAPH : FOREIGN_LETTER);
        if (run === 0) cost += isAsciiLetter(previous) ? script.joined : script.apart;
        else cost += run === 1 ? script.second : script.later;
        cost += caseCost(earlier, previous, character);
        run++;
      }
      // Typical spellings never win back half of what their letters cost.
      if (cost > 2 * bound + NOT_TEXT) return Infinity;
    }
    [earlier, previous] = [previous, character];
  }
  const lower = words.toLowerCase();
  const count = (pattern: RegExp | undefined): number => (pattern && lower.match(pattern)?.length) ?? 0;
  return cost + TYPICAL * count(typical) + ODD * (count(odd) + count(MISPLACED_SYMBOL));
}

function symbolCost(previous: string, symbol: string): number {
  if (/[\ufffd\p{Cc}\p{Co}]/u.test(symbol)) return NOT_TEXT;
  if (symbol === previous && DRAWING.test(symbol)) return REPEATED_SYMBOL;
  return (SYMBOLS.get(symbol) ?? RARE_SYMBOL) + (/[\xa1-\xbf]/.test(previous) ? SYMBOL_PAIR : 0);
}

/** A word is in small letters, in capitals, or starts with one. */
function caseCost(earlier: string, previous: string, letter: string): number {
  if (!isCapital(letter)) return isSmall(letter) && isCapital(previous) && isCapital(earlier) ? ODD_CASE : 0;
  if (isSmall(previous)) return ODD_CASE;
  return isCapital(previous) && isCapital(earlier) ? 0.3 : CAPITAL;
}

const isAsciiLetter = (character: string): boolean => /[a-z]/i.test(character);
const isCapital = (character: string): boolean => character !== character.toLowerCase();
const isSmall = (character: string): boolean => character !== 'ß' && character !== character.toUpperCase();

/** The letters of a two-byte encoding whose first byte lies in a range. */
function charactersOf(encoding: string, first: number, last: number): string[] {
  const bytes: number[] = [];
  for (let lead = first; lead <= last; lead++) {
    for (let trail = encoding === 'big5' ? 0x40 : 0xa1; trail <= 0xfe; trail++) bytes.push(lead, trail, 0x20);
  }
  return runNow(knownCharset(encoding).decode(Buffer.from(bytes))).match(/[一-龥가-힣]/g) ?? [];
}
