import { ORDINARY_REFS, type ResolvedRef } from '../refs/refs.js';
import type { ByteString } from '../text/bytes.js';
import { countBatches, SCAN_EVERYTHING } from '../lists/listing.js';
import { EVERY_NAME, intersect, isEmptyRange, prefixRange, rangeBetween, type NameRange } from '../text/name-range.js';
import type { FormatContext, Stamp } from './atoms/atom.js';
import { openObjectFilters, openOmitEmpty, type BatchFilter, type ObjectCriteria } from './filters.js';
import type { LargeSortSlot } from './large-sort-slot.js';
import { parseTemplate } from './parse-template.js';
import { compileRefPatterns, type NamePatterns, type NameSelection } from './patterns.js';
import { RefTable } from './ref-table.js';
import { joinStamps, remember } from './remember.js';

/** Filters that read objects work on batches that grow between these sizes, so that a short page reads little. */
const SMALLEST_BATCH = 32;
const LARGEST_BATCH = 2048;
/** With more ranges than this, the one range around them all is checked for changes. */
const MOST_STAMPED_RANGES = 8;

/** The options of `git for-each-ref` that choose refs. */
export interface RefCriteria extends NamePatterns, ObjectCriteria {
  /** Keeps full names that start with this. */
  readonly prefix?: ByteString | undefined;
  /** Any further test of the full name. Equal keys must mean equal tests. */
  readonly nameTest?: { readonly key: string; readonly keeps: (name: ByteString) => boolean } | undefined;
  readonly includeRootRefs?: boolean | undefined;
  readonly startAfter?: ByteString | undefined;
  /** Drops the refs for which this template renders as nothing. */
  readonly omitEmpty?: ByteString | undefined;
}

export interface SelectionScan {
  readonly range?: NameRange;
  readonly reverse: boolean;
  readonly batchSize: number;
  readonly onSymbolic?: (name: ByteString) => void;
}

/** The refs that pass some criteria, in name order, for one request. */
export class RefSelection {
  /** In which `is-base` chooses among these refs. As in Git, that comes before empty lines are left out. */
  readonly context: FormatContext;
  readonly ignoreCase: boolean;
  readonly #names: NameSelection;
  #filters: readonly BatchFilter[] = [];
  #key: string | undefined;

  private constructor(
    context: FormatContext,
    private readonly criteria: RefCriteria,
  ) {
    const { prefix = '', includeRootRefs, startAfter, ignoreCase = false } = criteria;
    const wanted = intersect(prefixRange(prefix), rangeBetween(startAfter, undefined));
    this.#names = compileRefPatterns(criteria, intersect(wanted, includeRootRefs ? EVERY_NAME : ORDINARY_REFS));
    this.ignoreCase = ignoreCase;
    this.context = context;
  }

  /** Fails for a bad template, or a revision that names nothing, before any ref is listed. */
  static async open(outer: FormatContext, criteria: RefCriteria): Promise<RefSelection> {
    const omitEmpty = criteria.omitEmpty === undefined ? undefined : parseTemplate(criteria.omitEmpty, 'ref');
    const filters = await openObjectFilters(outer, criteria);
    const context: FormatContext = Object.assign({}, outer, {
      candidates: () => selection.#scan(SCAN_EVERYTHING, filters),
    });
    const selection = new RefSelection(context, criteria);
    selection.#filters = omitEmpty ? [...filters, await openOmitEmpty(context, omitEmpty)] : filters;
    return selection;
  }

  /** Equal for selections that choose the same refs. */
  get key(): string {
    const { patterns, exclude, ignoreCase, prefix, nameTest, includeRootRefs, startAfter, omitEmpty } = this.criteria;
    return (this.#key ??= JSON.stringify([
      [patterns, exclude, ignoreCase, prefix, nameTest?.key, includeRootRefs, startAfter, omitEmpty],
      this.#filters.map((filter) => filter.key),
    ]));
  }

  scan(options: SelectionScan): AsyncGenerator<readonly ResolvedRef[]> {
    return this.#scan(options, this.#filters);
  }

  /** Reused until the refs change. */
  async count(): Promise<number> {
    const counted = await remember(this.context, `ref count ${this.key}`, await this.#stamp(), async (onSymbolic) => ({
      count: await countBatches(this.scan({ onSymbolic, ...SCAN_EVERYTHING })),
      byteSize: 0,
    }));
    return counted.count;
  }

  /** All of the refs in memory, reused until they change. */
  async table(slot: LargeSortSlot): Promise<RefTable> {
    return remember(this.context, `ref table ${this.key}`, await this.#stamp(), (onSymbolic) =>
      RefTable.collect(this.context.view.hash, slot.meter(this.scan({ onSymbolic, ...SCAN_EVERYTHING }))),
    );
  }

  async #stamp(): Promise<Stamp> {
    const { view, pacer } = this.context;
    const { ranges } = this.#names;
    const around = { from: ranges[0]?.from ?? '', to: ranges.at(-1)?.to ?? '' };
    const stamps: Stamp[] = [];
    for (const range of ranges.length > MOST_STAMPED_RANGES ? [around] : ranges) {
      stamps.push(await view.refs.watchedVersion(range, pacer));
    }
    for (const { stamp } of this.#filters) if (stamp) stamps.push(await stamp());
    return joinStamps(stamps);
  }

  async *#scan(options: SelectionScan, filters: readonly BatchFilter[]): AsyncGenerator<readonly ResolvedRef[]> {
    const { pacer } = this.context;
    let size = Math.min(Math.max(options.batchSize, SMALLEST_BATCH), LARGEST_BATCH);
    let waiting: ResolvedRef[] = [];
    const takeFiltered = async (): Promise<readonly ResolvedRef[]> => {
      let kept: readonly ResolvedRef[] = waiting.slice(0, size);
      waiting = waiting.slice(size);
      size = Math.min(size * 2, LARGEST_BATCH);
      for (const filter of filters) if (kept.length > 0) kept = await filter.apply(kept);
      return kept;
    };

    for (const run of this.#namedRuns(options)) {
      if (filters.length > 0) waiting.push(...run);
      else if (run.length > 0) yield run;
      while (waiting.length >= size) yield await takeFiltered();
      if (pacer.isDue()) await pacer.pause();
    }
    if (waiting.length > 0) yield await takeFiltered();
  }

  /** The refs whose names pass, in runs short enough to pause between. */
  *#namedRuns({ range = EVERY_NAME, reverse, onSymbolic }: SelectionScan): Generator<readonly ResolvedRef[]> {
    const { ranges, matches, isExact, testsPerTurn } = this.#names;
    const { nameTest } = this.criteria;
    const keepsAll = isExact && !nameTest;
    const keeps = ({ name }: ResolvedRef): boolean => matches(name) && (nameTest?.keeps(name) ?? true);
    for (const whole of reverse ? ranges.toReversed() : ranges) {
      const part = intersect(whole, range);
      if (isEmptyRange(part)) continue;
      for (const run of this.context.view.refs.scanRuns(part, reverse, onSymbolic)) {
        if (keepsAll) yield run;
        else
          for (let start = 0; start < run.length; start += testsPerTurn)
            yield run.slice(start, start + testsPerTurn).filter(keeps);
        if (run.length === 0) yield run;
      }
      yield [];
    }
  }
}
