import type { ObjectReader } from '../odb/object-reader.js';

const SMALL_VALUE_BYTES = 50;

/** A fact about immutable objects, computed only if the repository's cache lacks it. The key decides its type. */
export async function remembered<T>(
  { derived }: ObjectReader,
  key: string,
  compute: () => Promise<T>,
  bytesOf: (value: T) => number = () => SMALL_VALUE_BYTES,
): Promise<T> {
  const known = derived.get(key) as T | undefined;
  if (known !== undefined) return known;
  const value = await compute();
  derived.set(key, value, key.length + bytesOf(value));
  return value;
}
