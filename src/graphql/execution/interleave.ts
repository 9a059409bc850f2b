/** Lists within the items of a list can make thousands of sources, and each running one holds a batch. */
const MOST_RUNNING = 8;

/**
 * The values of several generators in the order in which they come. None is asked for its next value before its last
 * has been taken. More may be added to `sources` meanwhile.
 */
export async function* interleave<T>(sources: AsyncGenerator<T, void>[]): AsyncGenerator<T, void, void> {
  const running = new Set<AsyncGenerator<T, void>>();
  const settled: { source: AsyncGenerator<T, void>; step: Promise<IteratorResult<T, void>> }[] = [];
  let wake = (): void => undefined;
  const advance = (source: AsyncGenerator<T, void>): void => {
    running.add(source);
    const step = source.next();
    const report = (): void => {
      settled.push({ source, step });
      wake();
    };
    step.then(report, report);
  };

  try {
    for (;;) {
      for (const source of sources.splice(0, MOST_RUNNING - running.size)) advance(source);
      if (running.size === 0) return;
      let next = settled.shift();
      while (!next) {
        await new Promise<void>((resolve) => (wake = resolve));
        next = settled.shift();
      }
      const step = await next.step;
      if (step.done) {
        running.delete(next.source);
      } else {
        yield step.value;
        advance(next.source);
      }
    }
  } finally {
    await Promise.allSettled(Array.from(running, (source) => source.return()));
  }
}
