import type { Config } from '../config/config.js';
import type { ByteString } from '../text/bytes.js';
import { inRange, justAfter, type NameRange } from '../text/name-range.js';
import { SHORT_NAME_RULES } from './ref-name.js';
import { ORDINARY_REFS, type Refs } from './refs.js';

/** Finding the ends of a gap costs as much as this many look-ups. */
const LOOKUPS_PER_GAP = 24;

/** `%(refname:short)` for one request: the shortest name that no other ref could be taken for. */
export class ShortNames {
  readonly #isStrict: boolean;
  /** For each rule, a range known to hold no ref. The rivals of most names fall into the same few gaps. */
  readonly #rules = SHORT_NAME_RULES.map(([prefix, suffix]) => ({
    prefix,
    suffix,
    lookups: 0,
    gap: { from: '', to: '' },
  }));

  constructor(
    private readonly refs: Refs,
    config: Config,
  ) {
    this.#isStrict = config.boolean('core.warnambiguousrefs') ?? true;
  }

  of(name: ByteString): ByteString {
    for (const [index, { prefix, suffix }] of [...this.#rules.entries()].slice(1).reverse()) {
      if (name.length <= prefix.length + suffix.length || !name.startsWith(prefix) || !name.endsWith(suffix)) continue;
      const short = name.slice(prefix.length, name.length - suffix.length);
      if (!this.#hasRival(short, index)) return short;
    }
    return name;
  }

  #hasRival(short: ByteString, ownRule: number): boolean {
    return this.#rules.some((rule, index) => {
      if (index === ownRule || (index > ownRule && !this.#isStrict)) return false;
      const rival = rule.prefix + short + rule.suffix;
      if (inRange(rule.gap, rival)) return false;
      if (this.refs.resolve(rival)) return true;
      if (index > 0 && ++rule.lookups % LOOKUPS_PER_GAP === 0) rule.gap = this.#gapAround(rival);
      return false;
    });
  }

  #gapAround(absent: ByteString): NameRange {
    const [before] = this.refs.scan({ from: ORDINARY_REFS.from, to: absent }, true);
    const [after] = this.refs.scan({ from: absent, to: ORDINARY_REFS.to });
    return { from: before ? justAfter(before.name) : ORDINARY_REFS.from, to: after?.name ?? ORDINARY_REFS.to };
  }
}
