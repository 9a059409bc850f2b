/** Runs once. A terminal, npm and a cluster's primary may each pass on the same signal, so repeats are ignored. */
export function onShutdown(shutDown: () => void): void {
  let hasBegun = false;
  // A terminal that closes must not leave a lock behind, which would stop `git maintenance` without a word.
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) {
    process.on(signal, () => {
      if (!hasBegun) shutDown();
      hasBegun = true;
    });
  }
}
