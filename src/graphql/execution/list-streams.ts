import { getDirectiveValues, responsePathAsArray, type GraphQLResolveInfo } from 'graphql';
import { limitExceeded } from '../../git/support/errors.js';
import type { Batches } from '../../git/support/listing.js';
import { requireNotNegative } from '../arguments.js';
import { mapItems, type MaybePromise } from '../maybe-promise.js';
import { LARGEST_PAGE_SIZE } from '../page.js';

/** The most items in one part of a streamed answer. */
export const STREAM_BATCH_SIZE = 256;

export type ResponsePath = readonly (string | number)[];

/** A list field that has @stream. */
export interface StreamRequest {
  readonly info: GraphQLResolveInfo;
  readonly initialCount: number;
  readonly label: string | undefined;
}

/** The part of a list that follows its initial items. */
export interface ListStream extends StreamRequest {
  readonly path: ResponsePath;
  /** Makes the nodes for the next items, as often as asked; undefined at the end. */
  take(count: number): Promise<(() => unknown)[] | undefined>;
  close(): Promise<unknown>;
}

export function streamRequestOf(info: GraphQLResolveInfo): StreamRequest | undefined {
  const [field] = info.fieldNodes;
  const directive = field?.directives?.length ? info.schema.getDirective('stream') : undefined;
  const values = field && directive && getDirectiveValues(directive, field, info.variableValues);
  if (!values?.if) return undefined;
  const initialCount = requireNotNegative(Number(values.initialCount), 'initialCount');
  if (initialCount > LARGEST_PAGE_SIZE)
    throw limitExceeded(`\`initialCount\` is ${initialCount}, but may be at most ${LARGEST_PAGE_SIZE}.`);
  return { info, initialCount, label: typeof values.label === 'string' ? values.label : undefined };
}

/**
 * The streamed lists that one execution has met. The executor is given only their initial items: it would take the
 * rest as fast as they come, and keep every one in memory until the end. `laterParts` sends them instead.
 */
export class ListStreams {
  #waiting: ListStream[] = [];

  async open<T, R>(
    request: StreamRequest,
    batches: Batches<T>,
    toNode: (item: T) => MaybePromise<R>,
  ): Promise<MaybePromise<R>[]> {
    const source = (async function* () {
      yield* batches;
    })();
    let ready: readonly T[] = [];
    const take = async (count: number): Promise<readonly T[] | undefined> => {
      while (ready.length === 0) {
        const next = await source.next();
        if (next.done) return undefined;
        ready = next.value;
      }
      const items = ready.slice(0, count);
      ready = ready.slice(count);
      return items;
    };

    const initial: T[] = [];
    while (initial.length < request.initialCount) {
      const items = await take(request.initialCount - initial.length);
      if (!items) return mapItems(initial, toNode);
      initial.push(...items);
    }
    this.#waiting.push({
      ...request,
      path: responsePathAsArray(request.info.path),
      take: async (count) => (await take(count))?.map((item) => () => toNode(item)),
      close: () => source.return(undefined),
    });
    return mapItems(initial, toNode);
  }

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  /** Hands over the streams whose lists are in `data`, which the client has been sent for `path`. */
  takeDelivered(data: unknown, path: ResponsePath): ListStream[] {
    const isDelivered = (stream: ListStream): boolean =>
      path.every((key, index) => stream.path[index] === key) &&
      Array.isArray(stream.path.slice(path.length).reduce(childOf, data));
    const delivered = new Set(this.#waiting.filter(isDelivered));
    this.#waiting = this.#waiting.filter((stream) => !delivered.has(stream));
    return [...delivered];
  }

  /** What is left lies under a field that an error has made null. */
  async close(): Promise<void> {
    await Promise.all(this.#waiting.splice(0).map((stream) => stream.close()));
  }
}

function childOf(parent: unknown, key: string | number): unknown {
  return typeof parent === 'object' && parent !== null ? Reflect.get(parent, key) : undefined;
}
