import { suggestionList } from 'graphql/jsutils/suggestionList.js';

const lettersOf = (name: string): string => name.replace(/[-_]/g, '').toLowerCase();

/** The name that a mistyped one most likely stands for. Case, dashes and underscores do not count. */
export function closestName(typed: string, names: readonly string[]): string | undefined {
  const [closest] = suggestionList(lettersOf(typed), names.map(lettersOf));
  return names.find((name) => lettersOf(name) === closest);
}

export function didYouMean(suggestion: string | undefined): string {
  return suggestion === undefined ? '' : ` (did you mean ${suggestion}?)`;
}
