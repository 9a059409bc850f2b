import { useLoaded } from '../hooks';
import type { Tokens } from './tokens';

/** Undefined until the text is parsed, and for a language that is not known. The parsers are loaded on first use. */
export function useTokens(text: string, path: string): Tokens | undefined {
  const tokens = useLoaded(text, async (signal) => {
    const { languageOfFile, tokenize } = await import('./languages');
    return tokenize(text, await languageOfFile(path), signal);
  });
  return tokens instanceof Error ? undefined : tokens;
}
