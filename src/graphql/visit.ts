/** How the caller reached the server. */
export interface Visit {
  /** The scheme and the host that the caller used. */
  readonly origin: string;
  /** On GitHub's route, GitHub's habits hold where ours differ. */
  readonly followsGitHub: boolean;
}
