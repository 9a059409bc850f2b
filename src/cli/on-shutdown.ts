/** Runs once. A terminal, npm and a cluster's primary may each pass on the same signal, so repeats are ignored. */
export function onShutdown(shutDown: () => void): void {
  let hasBegun = false;
  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.on(signal, () => {
      if (!hasBegun) shutDown();
      hasBegun = true;
    });
  }
}
