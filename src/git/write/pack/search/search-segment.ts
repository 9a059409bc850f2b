import { crc32 } from 'node:zlib';
import { applyDelta } from '../../../odb/pack/delta.js';
import type { Pacer, Steps } from '../../../runtime/pacer.js';
import { NO_BASE } from '../pack-plan.js';
import { compress, type PackSettings } from '../pack-settings.js';
import { Content, DeltaBase, scratchFor } from './create-delta.js';

/** Findings are handed over once they are this large or this many. */
const BATCH_BYTES = 1024 * 1024;
const BATCH_OBJECTS = 1024;

/** Objects of one type, in an order that puts likely bases just before each. It can be sent to a thread. */
export interface Segment {
  readonly sizes: Uint32Array;
  /** The longest chain that already rests on each. */
  readonly heights: Uint16Array;
  /** Two objects with the same number, unless it is 0, were compared by whoever made their pack. */
  readonly comparedIn: Uint32Array;
  /** 1 where an object that gets no delta is to be compressed whole, while its content is at hand. */
  readonly wantsWhole: Uint8Array;
}

export interface Finding {
  /** Places in the segment. */
  readonly target: number;
  readonly base: number;
  /** Before and after compression. */
  readonly size: number;
  readonly length: number;
  readonly crc: number;
}

export interface Findings {
  /** How many more objects have been dealt with. */
  readonly searched: number;
  readonly entries: readonly Finding[];
  /** Those of the entries, one after another. */
  readonly bytes: Uint8Array<ArrayBuffer>;
}

export interface SearchContext {
  readonly settings: PackSettings;
  readonly nameLength: number;
  readonly pacer: Pacer;
  /** The content, checked against its name. Undefined if it has another type or size than was planned. */
  read(place: number): Promise<Buffer | undefined> | Buffer | undefined;
  report(findings: Findings): void;
}

/** An object in the window. It is read, and indexed, only once a comparison needs it. */
interface Candidate {
  readonly place: number;
  readonly size: number;
  depth: number;
  /** Null if it is not what it was taken for. */
  content: Content | null | undefined;
  indexed: DeltaBase | undefined;
}

interface Best {
  readonly base: Candidate;
  readonly delta: Buffer;
}

/** Compares each object with a window of those before it. The result depends on nothing but the segment. */
export async function searchSegment(segment: Segment, context: SearchContext): Promise<void> {
  const { settings, pacer } = context;
  const window = new SearchWindow(segment, context);
  let entries: Finding[] = [];
  let pieces: Buffer[] = [];
  let [bytes, searched] = [0, 0];
  for (const [place, size] of segment.sizes.entries()) {
    const target: Candidate = { place, size, depth: 0, content: undefined, indexed: undefined };
    const best = await window.findBest(target);
    const data = best?.delta ?? (segment.wantsWhole[place] ? (await window.load(target))?.bytes : undefined);
    if (data) {
      const compressed = await compress(data, settings.compression);
      const { length } = compressed;
      entries.push({
        target: place,
        base: best?.base.place ?? NO_BASE,
        size: data.length,
        length,
        crc: crc32(compressed),
      });
      pieces.push(compressed);
      bytes += length;
    }
    window.admit(target, best?.base);
    if (++searched === BATCH_OBJECTS || bytes >= BATCH_BYTES || place === segment.sizes.length - 1) {
      context.report({ searched, entries, bytes: new Uint8Array(Buffer.concat(pieces)) });
      [entries, pieces, bytes, searched] = [[], [], 0, 0];
    }
    if (pacer.isDue()) await pacer.pause();
  }
}

class SearchWindow {
  /** The likeliest base first. */
  readonly #candidates: Candidate[] = [];
  #retired: DeltaBase | undefined;
  #scratch: Buffer | undefined;

  constructor(
    private readonly segment: Segment,
    private readonly context: SearchContext,
  ) {}

  async findBest(target: Candidate): Promise<Best | undefined> {
    const { settings, nameLength, pacer } = this.context;
    const { heights, comparedIn } = this.segment;
    const deepest = settings.depth - (heights[target.place] ?? 0);
    const origin = comparedIn[target.place];
    let best: Best | undefined;
    for (const base of this.#candidates) {
      if (base.depth >= deepest || (origin !== 0 && origin === comparedIn[base.place])) continue;
      // A delta must halve the object, and one on a deeper base must be smaller still, which keeps chains short.
      const toBeat = best ? best.delta.length - 1 : target.size / 2 - nameLength;
      const scaled = Math.floor((toBeat * (deepest - base.depth)) / (deepest - (best?.base.depth ?? 0)));
      const limit = Math.min(scaled, target.size);
      if (limit <= Math.max(0, target.size - base.size) || target.size < base.size / 32) continue;
      const content = target.content ?? (await this.load(target));
      const indexed = base.indexed ?? (await this.#index(base));
      if (!content || !indexed) continue;
      const steps = indexed.deltaTo(content, limit, (this.#scratch = scratchFor(limit, this.#scratch)));
      let step = steps.next();
      for (; !step.done; step = steps.next()) if (pacer.isDue()) await pacer.pause();
      if (step.value) best = { base, delta: step.value };
    }
    if (best) this.#check(best, target);
    return best;
  }

  async load(candidate: Candidate): Promise<Content | null> {
    if (candidate.content !== undefined) return candidate.content;
    const bytes = await this.context.read(candidate.place);
    return (candidate.content = bytes ? new Content(bytes) : null);
  }

  admit(target: Candidate, base: Candidate | undefined): void {
    const candidates = this.#candidates;
    const { depth, window, windowBytes } = this.context.settings;
    target.depth = base ? base.depth + 1 : 0;
    if (target.depth < depth) candidates.unshift(target);
    // A base that served once is likely to serve again, so it is tried first and stays longest.
    if (base) candidates.unshift(...candidates.splice(candidates.indexOf(base), 1));
    let bytes = candidates.reduce((sum, { size }) => sum + size, 0);
    while (candidates.length > window || (bytes > windowBytes && candidates.length > 1)) {
      const oldest = candidates.pop() as Candidate;
      bytes -= oldest.size;
      this.#retired = oldest.indexed ?? this.#retired;
    }
  }

  async #index(base: Candidate): Promise<DeltaBase | undefined> {
    const content = await this.load(base);
    if (!content) return undefined;
    const steps: Steps<DeltaBase> = DeltaBase.index(content, this.#retired);
    this.#retired = undefined;
    return (base.indexed = await this.context.pacer.run(steps));
  }

  /** A wrong delta would lose the object once its other copies go, so none is written without being tried. */
  #check({ base, delta }: Best, { content }: Candidate): void {
    const allocate = (size: number): Buffer => (this.#scratch = scratchFor(size, this.#scratch)).subarray(0, size);
    if (base.content && content && applyDelta(base.content.bytes, delta, allocate)?.equals(content.bytes)) return;
    throw new Error('A new delta does not build its object.');
  }
}
