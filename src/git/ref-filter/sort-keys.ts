import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { GitError, limitExceeded, quoted, valueOrFailure } from '../runtime/errors.js';
import { parseField, splitField, type Field } from './field.js';

const MOST_SORT_KEYS = 16;

export interface SortKey {
  /** Names the key and its direction. */
  readonly source: ByteString;
  /** The field as it was written, without `-` and `version:`. */
  readonly name: ByteString;
  readonly field: Field;
  readonly isDescending: boolean;
  readonly isVersion: boolean;
}

/** A value of `--sort`. */
export function parseSortKey(source: ByteString): SortKey {
  const [, minus, version, name = ''] = /^(-?)(v:|version:)?(.*)$/s.exec(source) ?? [];
  // Git takes the atoms that only shape a template for keys too. They have no value, like a color.
  const isShape = /^(?:align|if|then|else|end)$/.test(splitField(name).name);
  const field = valueOrFailure(() => parseField(isShape ? 'color:reset' : name, 'ref'));
  if (field instanceof GitError) {
    throw new GitError(field.code, `Cannot sort by ${quoted(decodeUtf8(source))}: ${field.message}`);
  }
  return { source, name, field, isDescending: minus === '-', isVersion: version !== undefined };
}

/** The same key, read from what a ref peels to, be it a tag or not. Git has no way to write that. */
export function ofPeeled(key: SortKey): SortKey {
  return { ...key, source: `${key.source}^{}`, field: { ...key.field, target: 'peeled' } };
}

export function checkSortKeyCount(count: number): void {
  if (count > MOST_SORT_KEYS) throw limitExceeded(`A listing may have ${MOST_SORT_KEYS} sort keys at most.`);
}

export function isPlainName({ name, isVersion }: SortKey): boolean {
  return name === 'refname' && !isVersion;
}
