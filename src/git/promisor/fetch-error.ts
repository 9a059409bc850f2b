/** Why a fetch failed, in words that are safe to show. */
export class FetchError extends Error {
  constructor(
    message: string,
    /** Whether a fetch of other objects from the same remote might work. */
    readonly dependsOnObjects = false,
  ) {
    super(message);
  }
}

export function badAnswer(fault: string): FetchError {
  return new FetchError(`the remote's answer ${fault}`);
}

export function badPack(fault: string): FetchError {
  return new FetchError(`the remote's pack ${fault}`, true);
}
