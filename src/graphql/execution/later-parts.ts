import { locatedError, type GraphQLError } from 'graphql';
import type { Context } from '../operation.js';
import { interleave } from './interleave.js';
import { STREAM_BATCH_SIZE } from './list-source.js';
import { Part, type DeferredFragment, type StreamedList } from './part.js';
import { emptyObject, Place, type ResponsePath } from './place.js';

/** One piece of a later part of an answer: a deferred fragment's `data`, or more `items` of a list. */
export interface Increment {
  readonly data?: unknown;
  readonly items?: unknown;
  readonly path: ResponsePath;
  readonly label: string | undefined;
  readonly errors: readonly GraphQLError[] | undefined;
}

/** A part is turned into text in one go, and stays in memory until the client has taken it. */
const PREFERRED_PART_SIZE = 1024 * 1024;

type Increments = AsyncGenerator<readonly Increment[], void>;

export function hasLaterParts({ fragments, lists }: Part): boolean {
  return fragments.length > 0 || lists.length > 0;
}

/** Everything that parts which have been sent have put off. It is done only as fast as the client takes it. */
export function laterParts(sent: readonly Part[], context: Context): Increments {
  const sources: Increments[] = [];
  const follow = (parts: readonly Part[]): void => {
    const fragments = parts.flatMap((part) => part.fragments).filter(({ place }) => place.isAttached);
    if (fragments.length > 0) sources.push(fragmentParts(fragments, context, follow));
    for (const list of parts.flatMap((part) => part.lists)) {
      if (list.place.isAttached) sources.push(listParts(list, context));
    }
  };
  follow(sent);
  return interleave(sources);
}

/** The fragments start together, so that their reads share batches, and each is sent when it is done. */
async function* fragmentParts(
  fragments: readonly DeferredFragment[],
  context: Context,
  onSent: (parts: readonly Part[]) => void,
): Increments {
  const done: { part: Part; label: string | undefined }[] = [];
  let wake = (): void => undefined;
  for (const { place, label, selection, source } of fragments) {
    const root = new Place(emptyObject(), place.parent, place.key, true, 0);
    void new Part(context, root).fillFields(selection, source).then((part) => {
      done.push({ part, label });
      wake();
    });
  }
  for (let left = fragments.length; left > 0;) {
    if (done.length === 0) await new Promise<void>((resolve) => (wake = resolve));
    const batch = done.splice(0, STREAM_BATCH_SIZE);
    left -= batch.length;
    yield batch.map(({ part, label }) => ({ data: part.value, path: part.root.path, label, errors: errorsOf(part) }));
    onSent(batch.map(({ part }) => part));
  }
}

async function* listParts({ place, plan, source }: StreamedList, context: Context): Increments {
  const { operation } = context;
  const { initialCount = 0, label } = plan.info.stream ?? {};
  let index = initialCount;
  // Batches start small, so that the first item comes soon, and shrink if their content does not fit in one part.
  let size = 1;
  try {
    for (;;) {
      if (operation.pacer.isDue()) await operation.pacer.pause();
      operation.signal?.throwIfAborted();
      const count = Math.min(size, await source.fill(1));
      if (count === 0) return;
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
      yield [{ items: part.value, path: place.pathTo(index), label, errors: errorsOf(part) }];
      if (root.isVoid) return;
      // What the batch has put off comes before the next batch, so that it cannot pile up.
      if (hasLaterParts(part)) yield* laterParts([part], context);
      source.skip(count);
      index += count;
      size = Math.max(1, Math.min(size * 2, fitting, STREAM_BATCH_SIZE));
    }
  } catch (error) {
    const path = place.pathTo(index);
    yield [{ items: null, path, label, errors: [locatedError(error, plan.info.fieldNodes, path)] }];
  } finally {
    await source.close();
  }
}

export function errorsOf({ errors }: Part): readonly GraphQLError[] | undefined {
  return errors.length > 0 ? errors : undefined;
}
