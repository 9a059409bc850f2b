import type { ExecutionResult, GraphQLError } from 'graphql';
import type { Delivery, Later } from './later-parts.js';
import type { ResponsePath } from './place.js';

/** A deferred fragment's `data`, or more `items` of a list. It has either a path and a label, or an id. */
export interface Increment {
  readonly id?: string;
  readonly path?: ResponsePath;
  readonly label?: string | undefined;
  readonly data?: unknown;
  readonly items?: unknown;
  readonly errors?: readonly GraphQLError[] | undefined;
}

/** A whole answer, an event of a subscription, or one part of an answer with @defer or @stream. */
export interface ResultPart extends ExecutionResult {
  readonly pending?: readonly Increment[];
  readonly incremental?: readonly Increment[];
  readonly completed?: readonly Increment[];
  readonly hasNext?: boolean;
}

/** How one answer's parts are written. */
export interface PartFormat {
  /** What the first part says of those to come. */
  announce(later: readonly Later[]): ResultPart;
  /** Undefined if there is nothing to tell. */
  deliver(deliveries: readonly Delivery[]): ResultPart | undefined;
}

/** `deferSpec=20220824`: each increment says where it belongs. */
export const BY_PATH: PartFormat = {
  announce: () => ({}),
  deliver(deliveries) {
    const incremental = deliveries.flatMap(({ of, content, path, errors }) =>
      content ? { ...content, path, label: labelOf(of), errors } : [],
    );
    return incremental.length > 0 ? { incremental } : undefined;
  },
};

/** `incrementalSpec=v0.2`: each fragment and list is announced under an id with its parent's data, and declared complete. */
export class ById implements PartFormat {
  readonly #ids = new WeakMap<Later, string>();
  #count = 0;

  announce(later: readonly Later[]): ResultPart {
    const pending = later.map((one) => {
      const id = String(this.#count++);
      this.#ids.set(one, id);
      return { id, path: one.place.path, label: labelOf(one) };
    });
    return pending.length > 0 ? { pending } : {};
  }

  deliver(deliveries: readonly Delivery[]): ResultPart {
    const [incremental, completed]: [Increment[], Increment[]] = [[], []];
    for (const { of, content, errors, isLast } of deliveries) {
      const id = this.#ids.get(of) as string;
      // A null that reaches the top of a piece fails it, and then there is only its end to report.
      const hasFailed = content !== undefined && ('data' in content ? content.data : content.items) === null;
      if (content && !hasFailed) incremental.push({ id, ...content, errors });
      if (isLast) completed.push({ id, errors: hasFailed ? errors : undefined });
    }
    return {
      ...this.announce(deliveries.flatMap(({ later }) => later)),
      ...(incremental.length > 0 && { incremental }),
      ...(completed.length > 0 && { completed }),
    };
  }
}

function labelOf(later: Later): string | undefined {
  return 'plan' in later ? later.plan.info.stream?.label : later.label;
}
