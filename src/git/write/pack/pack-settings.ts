import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import { constants, deflate, deflateSync } from 'node:zlib';
import type { Config } from '../../config/config.js';

/** Larger objects are streamed, and get no new delta: a search holds several objects in memory at once. */
const LARGEST_SEARCHED = 64 * 1024 * 1024;
const LARGEST_WINDOW = 1000;
const DEEPEST_CHAIN = 4095;
const LARGEST_WINDOW_BYTES = 128 * 1024 * 1024;
const MOST_KEPT_BYTES = 128 * 1024 * 1024;

/** Compressing this much takes a few milliseconds. More goes to the thread pool. */
const LARGEST_COMPRESSED_IN_TURN = 64 * 1024;

/** What the repository's config says about new packs, with Git's defaults. */
export interface PackSettings {
  /** How many objects each is compared with. */
  readonly window: number;
  /** The content that those may have in all. */
  readonly windowBytes: number;
  readonly depth: number;
  readonly threads: number;
  /** How much of what the search makes stays in memory. The rest waits in a file. */
  readonly keptBytes: number;
  readonly largestSearched: number;
  readonly compression: number;
}

export function readPackSettings(config: Config): PackSettings {
  const bounded = (key: string, fallback: number, most: number): number =>
    Math.max(0, Math.min(config.integer(key) ?? fallback, most));
  // For these, 0 asks for all that there is.
  const upTo = (key: string, most: number): number => bounded(key, most, most) || most;
  return {
    windowBytes: upTo('pack.windowmemory', LARGEST_WINDOW_BYTES),
    threads: upTo('pack.threads', availableParallelism()),
    keptBytes: upTo('pack.deltacachesize', MOST_KEPT_BYTES),
    window: bounded('pack.window', 10, LARGEST_WINDOW),
    depth: bounded('pack.depth', 50, DEEPEST_CHAIN),
    largestSearched: bounded('core.bigfilethreshold', LARGEST_SEARCHED, LARGEST_SEARCHED),
    compression: compressionLevel(config, 'pack.compression', constants.Z_DEFAULT_COMPRESSION),
  };
}

export function compressionLevel(config: Config, key: string, fallback: number): number {
  const level = config.integer(key) ?? config.integer('core.compression') ?? fallback;
  return level >= constants.Z_MIN_LEVEL && level <= constants.Z_MAX_LEVEL ? level : fallback;
}

export async function compress(content: Buffer, level: number): Promise<Buffer> {
  if (content.length > LARGEST_COMPRESSED_IN_TURN) return promisify(deflate)(content, { level });
  // The result is a view of its chunk, which for a small one should not be the usual 16 KiB.
  return deflateSync(content, { level, chunkSize: content.length + 128 });
}
