/** What is already known is returned as it is: on a page of 10,000 items, promises would cost more than the work. */
export type MaybePromise<T> = T | Promise<T>;

export function andThen<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Others' code may give anything that has a `then`, as query builders do. */
export function asMaybePromise<T>(value: T | PromiseLike<T>): MaybePromise<T> {
  const isThenable = typeof value === 'object' && value !== null && typeof Reflect.get(value, 'then') === 'function';
  return isThenable ? Promise.resolve(value) : (value as T);
}

/** Maps the items of a list field so that one item's failure, even a synchronous one, costs that item alone. */
export function mapItems<T, R>(items: readonly T[], map: (item: T) => MaybePromise<R>): MaybePromise<R>[] {
  return items.map((item) => {
    try {
      return map(item);
    } catch (error) {
      // The executor takes an Error in a list as that item's failure.
      return error as R;
    }
  });
}
