import { LRUCache } from 'lru-cache';

/** A parsed query takes some fifty times the memory of its text. */
const CACHED_TEXT = 256 * 1024;

export interface TextCache<T> {
  get(text: string): T | undefined;
  set(text: string, value: T): void;
}

/** For what is made from a client's text, bounded by the length of the texts. */
export function textCache<T extends object>(): TextCache<T> {
  return new LRUCache<string, T>({ max: 1024, maxSize: CACHED_TEXT, sizeCalculation: (_, text) => text.length + 1 });
}
