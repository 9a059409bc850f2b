/** The first index in [low, high) that passes a test which fails up to some point and passes from there on. */
export function firstIndexWhere(low: number, high: number, passes: (index: number) => boolean): number {
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The integers in [start, end), ascending or descending. */
export function* indexesBetween(start: number, end: number, reverse: boolean): Generator<number> {
  if (reverse) for (let index = end - 1; index >= start; index--) yield index;
  else for (let index = start; index < end; index++) yield index;
}

/** An element that is known to exist. */
export function itemAt<T>(items: ArrayLike<T>, index: number): T {
  const item = items[index];
  if (item === undefined) throw new RangeError(`No item at ${index} of ${items.length}.`);
  return item;
}

export function* itemsBetween<T>(items: ArrayLike<T>, start: number, end: number, reverse: boolean): Generator<T> {
  for (const index of indexesBetween(start, end, reverse)) yield itemAt(items, index);
}
