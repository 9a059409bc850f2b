import type { Oid } from '../../hash/hash.js';
import { itemAt } from '../../lists/search.js';
import type { Steps } from '../../runtime/pacer.js';
import { inSteps } from '../../runtime/steps.js';
import { leadingWord, type FanoutTable } from '../../tables/fanout-table.js';
import type { MidxLayer } from '../midx/midx-layer.js';
import type { MultiPackIndex } from '../midx/multi-pack-index.js';
import { POSITION_TABLE_HEADER_SIZE, readWords } from '../pack/position-table.js';

const NO_BIT = -1;
const BITS_PER_STEP = 32 * 1024;

/** The objects of a pack, or of one layer of a multi-pack-index. */
export interface OrderLayer {
  readonly oids: FanoutTable;
  /** Fills in the position of each object, in the order in which they are stored. */
  readPositions(target: Uint32Array): Steps<void>;
}

/**
 * The numbers that a bitmap gives to objects. An object's position is its row among the names, and its bit is its
 * place in storage. Both run on across the layers of a chain.
 */
export class BitOrder {
  private constructor(
    readonly tables: readonly FanoutTable[],
    /** By bit. */
    readonly positions: Uint32Array,
    /** By position. */
    readonly bits: Int32Array,
  ) {}

  static *load(layers: readonly OrderLayer[]): Steps<BitOrder> {
    const tables = layers.map(({ oids }) => oids);
    const positions = new Uint32Array(countOf(tables));
    const bits = new Int32Array(positions.length).fill(NO_BIT);
    let base = 0;
    for (const layer of layers) {
      const { count, file } = layer.oids;
      const first = base;
      yield* layer.readPositions(positions.subarray(first, (base += count)));
      const invertRun = (start: number, end: number): void => {
        if (invert(positions, bits, first + start, first + end, first, first + count)) return;
        throw file.corrupt('BAD_REVERSE_INDEX', 'its reverse index does not name each object once');
      };
      yield* inSteps(count, invertRun, BITS_PER_STEP);
    }
    return new BitOrder(tables, positions, bits);
  }

  get count(): number {
    return this.bits.length;
  }

  /** -1 for an object that has none. */
  bitOf(oid: Oid): number {
    const position = findPosition(this.tables, oid);
    return position < 0 ? -1 : (this.bits[position] ?? 0);
  }

  oidOf(bit: number): Oid {
    let position = itemAt(this.positions, bit);
    for (const table of this.tables) {
      if (position < table.count) return table.oidAt(position);
      position -= table.count;
    }
    throw new RangeError(`No object has bit ${bit}.`);
  }
}

/** False at a position that comes twice, or is not in [lowest, limit). */
function invert(
  positions: Uint32Array,
  bits: Int32Array,
  start: number,
  end: number,
  lowest: number,
  limit: number,
): boolean {
  for (let bit = start; bit < end; bit++) {
    const position = positions[bit] ?? 0;
    if (position < lowest || position >= limit || bits[position] !== NO_BIT) return false;
    bits[position] = bit;
  }
  return true;
}

function countOf(tables: readonly FanoutTable[]): number {
  return tables.reduce((sum, { count }) => sum + count, 0);
}

function findPosition(tables: readonly FanoutTable[], oid: Oid): number {
  const word = leadingWord(oid);
  let base = 0;
  for (const table of tables) {
    const position = table.find(oid, word);
    if (position >= 0) return base + position;
    base += table.count;
  }
  return -1;
}

export function knownOrderLayer(oids: FanoutTable, positions: Uint32Array): OrderLayer {
  return {
    oids,
    *readPositions(target) {
      target.set(positions);
      yield;
    },
  };
}

/** The reverse index is a chunk or, from older Gits, a file. */
export function midxOrderLayer(midx: MultiPackIndex, layer: MidxLayer): OrderLayer {
  return {
    oids: layer.oids,
    *readPositions(target) {
      const chunk = layer.chunks.find('RIDX', target.length * 4);
      const file = chunk ? layer.file : midx.openReverseIndexFile(layer);
      if (!file) throw layer.file.corrupt('BAD_REVERSE_INDEX', 'it has a bitmap, but no reverse index');
      try {
        yield* readWords(file, chunk?.offset ?? POSITION_TABLE_HEADER_SIZE, target);
      } finally {
        if (!chunk) file.release();
      }
    },
  };
}
