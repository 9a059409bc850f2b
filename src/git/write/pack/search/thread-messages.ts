import type { HashAlgorithm } from '../../../hash/hash.js';
import type { ObjectType } from '../../../objects/object-type.js';
import type { PackSettings } from '../pack-settings.js';
import type { Findings, Segment } from './search-segment.js';

export interface ThreadSetup {
  readonly settings: PackSettings;
  readonly hash: HashAlgorithm;
  /** For the objects that stored deltas rest on. */
  readonly cacheBytes: number;
}

/** A segment, and where a thread can read its objects without asking. */
export interface Assignment {
  readonly segment: Segment;
  readonly type: ObjectType;
  readonly names: Uint8Array;
  /** The absolute path of each pack, less its extension. */
  readonly packs: readonly string[];
  /** For each object a place in `packs`, or -1. */
  readonly packPlaces: Int32Array;
  readonly offsets: Float64Array;
}

export type ToThread =
  | { readonly kind: 'search'; readonly assignment: Assignment }
  | { readonly kind: 'content'; readonly content: Uint8Array | undefined };

export type FromThread =
  | { readonly kind: 'read'; readonly place: number }
  | { readonly kind: 'findings'; readonly findings: Findings }
  | { readonly kind: 'done' };
