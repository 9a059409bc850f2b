import { LanguageDescription, type LanguageSupport } from '@codemirror/language';
import { languages } from '@codemirror/language-data';
import { classHighlighter, highlightTree } from '@lezer/highlight';
import { nameOf } from '../place';
import type { Token, Tokens } from './tokens';

const SLICE_MILLISECONDS = 8;

export function languageOfFile(path: string): Promise<LanguageSupport> | undefined {
  return LanguageDescription.matchFilename(languages, nameOf(path))?.load();
}

export function languageNamed(name: string): Promise<LanguageSupport> | undefined {
  return LanguageDescription.matchLanguageName(languages, name)?.load() ?? languageOfFile(`.${name}`);
}

/** Parses in slices, so that a long file scrolls meanwhile. */
export async function tokenize(
  text: string,
  support: LanguageSupport | undefined,
  signal?: AbortSignal,
): Promise<Tokens | undefined> {
  const parse = support?.language.parser.startParse(text);
  for (let sliceEnd = 0; parse && !signal?.aborted;) {
    if (performance.now() > sliceEnd) {
      await new Promise((resolve) => setTimeout(resolve));
      sliceEnd = performance.now() + SLICE_MILLISECONDS;
    }
    const tree = parse.advance();
    if (!tree) continue;
    return (from, to) => {
      const tokens: Token[] = [];
      highlightTree(tree, classHighlighter, (...token) => tokens.push(token), from, to);
      return tokens;
    };
  }
  return undefined;
}
