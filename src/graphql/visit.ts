/** How the caller reached the server. */
export interface Visit {
  /** The scheme and the host that the caller used. */
  readonly origin: string;
  /** When its work is cancelled, as `performance.now` tells it. */
  readonly deadline?: number | undefined;
  /** On GitHub's route, GitHub's habits hold where ours differ. */
  readonly followsGitHub: boolean;
}
