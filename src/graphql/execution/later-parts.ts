import { locatedError, type GraphQLError } from 'graphql';
import type { Context, Operation } from '../operation.js';
import { interleave } from './interleave.js';
import { STREAM_BATCH_SIZE } from './list-source.js';
import { Part, type DeferredFragment, type StreamedList } from './part.js';
import { emptyObject, Place, type ResponsePath } from './place.js';

/** What a part has put off. */
export type Later = DeferredFragment | StreamedList;

/** One piece of a later part of an answer. */
export interface Delivery {
  readonly of: Later;
  /** Null if a failure has reached its top. Undefined where a list has turned out to have no more. */
  readonly content: { readonly data: unknown } | { readonly items: unknown } | undefined;
  readonly path: ResponsePath;
  readonly errors: readonly GraphQLError[] | undefined;
  readonly isLast: boolean;
  /** What it has put off in its turn. */
  readonly later: readonly Later[];
}

/** A part is turned into text in one go, and stays in memory until the client has taken it. */
const PREFERRED_PART_SIZE = 1024 * 1024;

type Deliveries = AsyncGenerator<readonly Delivery[], void, void>;

export function hasLaterParts({ fragments, lists }: Part): boolean {
  return fragments.length > 0 || lists.length > 0;
}

/** But for what a null has taken out of the answer. */
export function laterOf({ fragments, lists }: Part): Later[] {
  return [...fragments, ...lists].filter(({ place }) => place.isAttached);
}

/** Everything that parts which have been sent have put off. It is done only as fast as the client takes it. */
export function laterParts(first: readonly Later[], context: Context): Deliveries {
  const sources: Deliveries[] = [];
  const follow = (later: readonly Later[]): void => {
    const fragments = later.filter((one) => 'selection' in one);
    if (fragments.length > 0) sources.push(fragmentParts(fragments, context, follow));
    for (const list of later) if ('plan' in list) sources.push(listParts(list, context));
  };
  follow(first);
  return interleave(sources);
}

/** The fragments start together, so that their reads share batches, and each is sent when it is done. */
async function* fragmentParts(
  fragments: readonly DeferredFragment[],
  context: Context,
  onSent: (later: readonly Later[]) => void,
): Deliveries {
  const done: Delivery[] = [];
  let wake = (): void => undefined;
  for (const of of fragments) {
    const { place, selection, source } = of;
    const root = new Place(emptyObject(), place.parent, place.key, true, 0);
    void new Part(context, root).fillFields(selection, source).then((part) => {
      const content = { data: part.value };
      done.push({
        of,
        content,
        path: root.path,
        errors: errorsOf(part, context.operation),
        isLast: true,
        later: laterOf(part),
      });
      wake();
    });
  }
  for (let left = fragments.length; left > 0;) {
    if (done.length === 0) await new Promise<void>((resolve) => (wake = resolve));
    const batch = done.splice(0, STREAM_BATCH_SIZE);
    left -= batch.length;
    yield batch;
    onSent(batch.flatMap(({ later }) => later));
  }
}

async function* listParts(of: StreamedList, context: Context): Deliveries {
  const { place, plan, source } = of;
  const { operation } = context;
  let index = plan.info.stream?.initialCount ?? 0;
  const ending = (content?: Delivery['content'], errors?: Delivery['errors']): Delivery[] => [
    { of, content, path: place.pathTo(index), errors, isLast: true, later: [] },
  ];
  // Batches start small, so that the first item comes soon, and shrink if their content does not fit in one part.
  let size = 1;
  try {
    for (;;) {
      if (operation.pacer.isDue()) await operation.pacer.pause();
      operation.signal?.throwIfAborted();
      const count = Math.min(size, await source.fill(1));
      if (count === 0)
        return yield operation.reports.length > 0 ? ending({ items: [] }, operation.reports.splice(0)) : ending();
      const { overflows } = operation;
      const root = new Place([], place.parent, place.key, true, index);
      const part = await new Part(context, root).fillItems(plan, source.peek(count));
      // An item that fails where null is not allowed ends the list, but the items before it are still owed.
      if (count > 1 && (operation.overflows > overflows || root.isVoid)) {
        operation.releaseClaims();
        size = Math.ceil(count / 4);
        continue;
      }

      const fitting = Math.floor((count * PREFERRED_PART_SIZE) / Math.max(1, operation.claimedSize));
      const [content, errors, later] = [{ items: part.value }, errorsOf(part, operation), laterOf(part)];
      if (root.isVoid) return yield ending(content, errors);
      yield [{ of, content, path: place.pathTo(index), errors, isLast: false, later }];
      // What the batch has put off comes before the next batch, so that it cannot pile up.
      if (later.length > 0) yield* laterParts(later, context);
      source.skip(count);
      index += count;
      size = Math.max(1, Math.min(size * 2, fitting, STREAM_BATCH_SIZE));
    }
  } catch (error) {
    yield ending({ items: null }, [
      ...operation.reports.splice(0),
      locatedError(error, plan.info.fieldNodes, place.pathTo(index)),
    ]);
  } finally {
    await source.close();
  }
}

/** With what the operation has had to report since the last part. */
export function errorsOf({ errors }: Part, { reports }: Operation): readonly GraphQLError[] | undefined {
  return errors.length + reports.length > 0 ? [...errors, ...reports.splice(0)] : undefined;
}
