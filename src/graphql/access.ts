/** Neither part holds a control character or an angle bracket, so both are safe in a commit's header. */
export interface Identity {
  readonly name: string;
  readonly email: string;
}

/** Who the caller is, and what they may do, by repository name. */
export interface Access {
  /** The committer of what they write. */
  readonly identity: Identity;
  /** For the log. It holds no secret. */
  readonly callerName: string;
  /** In milliseconds since 1970. No subscription or link may outlive it. */
  readonly expiresAt?: number | undefined;
  /** Whether `canPush` is true of any name. */
  readonly canPushSomewhere: boolean;
  canRead(repository: string): boolean;
  /** For maintenance, which moves no ref. */
  canWrite(repository: string): boolean;
  /** Whether they may update this ref, by its full name, or without one any ref. Resolvers use `requirePush`. */
  canPush(repository: string, refName?: string): boolean;
}
