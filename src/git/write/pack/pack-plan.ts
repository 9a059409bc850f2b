import type { ObjectType } from '../../objects/object-type.js';
import { TYPE_BY_CODE } from '../../odb/pack/pack-entry.js';
import { asGitError } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { forEachIndex } from '../../runtime/steps.js';
import type { PackSettings } from './pack-settings.js';
import type { PackingList } from './packing-list.js';

export const NO_BASE = -1;
export const UNKNOWN_SIZE = -1;

/** How each object of a packing list is to be stored, by row. */
export class PackPlan {
  /** As in the header of a whole entry. Types and sizes are claims, until an entry is checked or its content hashed. */
  readonly typeCodes: Uint8Array;
  /** Unknown where a stored delta is reused. */
  readonly sizes: Float64Array;
  /** The row that it is a delta of. */
  readonly bases: Int32Array;
  /** 1 where the stored bytes can be copied: a whole object's, or a delta's against that base. */
  readonly isReused: Uint8Array;
  /** For a row with no base, the longest chain of deltas that rests on it. */
  readonly heights: Uint16Array;

  constructor(
    readonly list: PackingList,
    readonly settings: PackSettings,
  ) {
    const { count } = list;
    this.typeCodes = new Uint8Array(count);
    this.sizes = new Float64Array(count).fill(UNKNOWN_SIZE);
    this.bases = new Int32Array(count).fill(NO_BASE);
    this.isReused = new Uint8Array(count);
    this.heights = new Uint16Array(count);
  }

  baseOf(row: number): number {
    return this.bases[row] ?? NO_BASE;
  }

  typeOf(row: number): ObjectType | undefined {
    return TYPE_BY_CODE[this.typeCodes[row] ?? 0];
  }

  dropBase(row: number): void {
    this.bases[row] = NO_BASE;
    this.isReused[row] = 0;
  }
}

/** Undefined for damage. Any other failure goes on up. */
export function ignoreDamage(error: unknown): undefined {
  if (asGitError(error).code === 'CORRUPT_DATA') return undefined;
  throw error;
}

/**
 * Gives up the deltas that make a chain too deep, or a ring: two packs can each hold the other's base as a delta. Also
 * measures the heights.
 */
export function* cutChains(plan: PackPlan): Steps<void> {
  const [UNKNOWN, ON_PATH] = [-1, -2];
  const { count } = plan.list;
  const depths = new Int16Array(count).fill(UNKNOWN);
  const roots = new Uint32Array(count);
  const path: number[] = [];
  plan.heights.fill(0);
  yield* forEachIndex(count, (start) => {
    for (let row = start; row !== NO_BASE && depths[row] === UNKNOWN; row = plan.baseOf(row)) {
      depths[row] = ON_PATH;
      path.push(row);
    }
    for (let row = path.pop(); row !== undefined; row = path.pop()) {
      const base = plan.baseOf(row);
      const baseDepth = base === NO_BASE ? UNKNOWN : (depths[base] ?? UNKNOWN);
      const isKept = baseDepth >= 0 && baseDepth < plan.settings.depth;
      if (base !== NO_BASE && !isKept) plan.dropBase(row);
      const root = (roots[row] = isKept ? (roots[base] ?? 0) : row);
      const depth = (depths[row] = isKept ? baseDepth + 1 : 0);
      plan.heights[root] = Math.max(plan.heights[root] ?? 0, depth);
    }
  });
}
