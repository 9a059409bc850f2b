import { useLoaded } from '../hooks';

export type Token = readonly [from: number, to: number, className: string];

/** The tokens within a part of one text, in order. */
export type Tokens = (from: number, to: number) => Token[];

/** Undefined until the text is parsed, and for a language that is not known. The parsers are loaded on first use. */
export function useTokens(text: string, path: string): Tokens | undefined {
  const tokens = useLoaded(text, async (signal) => {
    const { languageOfFile, tokenize } = await import('./languages');
    return tokenize(text, await languageOfFile(path), signal);
  });
  return tokens instanceof Error ? undefined : tokens;
}
