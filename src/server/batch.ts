import type { GraphQLError } from 'graphql';
import { refusal } from '../graphql/errors.js';
import { largestExpandedSize, type Shape } from '../graphql/execution/parse-within-limits.js';
import { Lane } from '../graphql/lane.js';
import type { Operation } from '../graphql/operation.js';
import { forgetRepositories } from '../graphql/repository-scope.js';
import type { Settings } from './settings.js';

type Amount = keyof Shape | 'cost' | 'persistedSize';

const NAMES: Record<Amount, string> = {
  tokens: 'tokens',
  aliases: 'aliases',
  expandedSize: 'fields and values in its fragments',
  cost: 'values to ask for',
  persistedSize: 'bytes of persisted queries',
};

/**
 * The operations of one request. They run in their order, and together get the limits of one. Those on the size of the
 * answer hold by themselves, since all have the same `Operation`.
 */
export class Batch {
  /** Once it is over a limit on its text, the rest is not even parsed. */
  refusal: GraphQLError | undefined;
  readonly #lane: Lane;
  readonly #limits: Record<Amount, number>;
  readonly #used: Record<Amount, number> = { tokens: 0, aliases: 0, expandedSize: 0, cost: 0, persistedSize: 0 };

  constructor(
    private readonly operation: Operation,
    settings: Settings,
  ) {
    const { maxTokens: tokens, maxAliases: aliases, maxCost: cost, maxBodySize: persistedSize } = settings;
    this.#lane = new Lane(operation.pacer);
    this.#limits = { tokens, aliases, cost, persistedSize, expandedSize: largestExpandedSize(settings) };
  }

  /** None starts once the request is cancelled, and each sees what those before it have written. */
  inTurn<T>(run: () => T | Promise<T>): Promise<T> {
    return this.#lane.run(() => {
      forgetRepositories(this.operation);
      return run();
    });
  }

  /** Throws if that takes the batch over a limit. */
  claim(amounts: Partial<Record<Amount, number>>): void {
    for (const [name, amount] of Object.entries(amounts) as [Amount, number][]) {
      if ((this.#used[name] += amount) <= this.#limits[name]) continue;
      const message = `The batch has more than ${this.#limits[name]} ${NAMES[name]} in all. Send smaller batches.`;
      throw (this.refusal = refusal('LIMIT_EXCEEDED', message));
    }
  }
}
