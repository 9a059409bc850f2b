import type { Config } from '../config/config.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { ByteString } from '../text/bytes.js';
import { memoizeFor } from '../runtime/memoize.js';
import type { Pacer } from '../runtime/pacer.js';

const BYTES_PER_SYMBOLIC_REF = 300;

export interface Sized {
  readonly byteSize: number;
}

/**
 * `onSymbolic` is to be told of each symbolic ref that the value depends on, before that ref is followed. `outdated` is
 * the key's last value, if that was made under the same config.
 */
export type Build<T> = (onSymbolic: (name: ByteString) => void, outdated: T | undefined) => Promise<T>;

interface Entry<T> {
  readonly value: T;
  readonly stamp: string;
  readonly config: Config;
  /** Where each symbolic ref led. A stamp does not cover a target outside the ranges that were read. */
  readonly symbolic: ReadonlyMap<ByteString, string>;
}

const buildsOf = memoizeFor<RepositoryView, Map<string, Promise<Entry<unknown> | undefined>>>(() => new Map());

let lastSerialNumber = 0;

/** Stands for an object in a stamp, without keeping it alive. */
export const serialNumberOf = memoizeFor<object, string>(() => String(++lastSerialNumber));

/** One stamp for a value that depends on several things. */
export function joinStamps(stamps: readonly (string | undefined)[]): string | undefined {
  return stamps.includes(undefined) ? undefined : stamps.join('\n');
}

/**
 * What `build` gives for a key, reused for as long as the stamp, which must be taken first, stays the same. Requests
 * that ask at once share one build; if its own request fails or is cancelled, the next takes over.
 */
export async function remember<T extends Sized>(
  { view, pacer }: { readonly view: RepositoryView; readonly pacer: Pacer },
  key: string,
  stamp: string | undefined,
  build: Build<T>,
): Promise<T> {
  const { derived } = view.objects;
  const builds = buildsOf(view);
  let entry = derived.get(key) as Entry<T> | undefined;
  const outdated = (): T | undefined => (entry?.config === view.config ? entry.value : undefined);
  if (stamp === undefined) return build(() => undefined, outdated());
  for (;;) {
    if (entry?.stamp === stamp && (await stillHolds(view, entry, pacer))) return entry.value;
    const running = builds.get(key + stamp);
    if (!running) break;
    entry = (await running) as Entry<T> | undefined;
    pacer.signal?.throwIfAborted();
  }

  derived.delete(key);
  const building = buildEntry(view, stamp, build, outdated()).finally(() => builds.delete(key + stamp));
  builds.set(
    key + stamp,
    building.catch(() => undefined),
  );
  entry = await building;
  const bytes = entry.value.byteSize + key.length + stamp.length + entry.symbolic.size * BYTES_PER_SYMBOLIC_REF;
  derived.set(key, entry, bytes);
  return entry.value;
}

async function buildEntry<T>(
  view: RepositoryView,
  stamp: string,
  build: Build<T>,
  outdated: T | undefined,
): Promise<Entry<T>> {
  const { config } = view;
  const symbolic = new Map<ByteString, string>();
  const value = await build((name) => symbolic.set(name, destinationOf(view, name)), outdated);
  return { value, stamp, config, symbolic };
}

async function stillHolds(view: RepositoryView, { config, symbolic }: Entry<unknown>, pacer: Pacer): Promise<boolean> {
  for (const [name, destination] of symbolic) {
    if (destinationOf(view, name) !== destination) return false;
    if (pacer.isDue()) await pacer.pause();
  }
  return config === view.config;
}

function destinationOf({ refs }: RepositoryView, name: ByteString): string {
  const ref = refs.resolve(name);
  return ref ? `${ref.oid} ${ref.target ?? ''}` : '';
}
