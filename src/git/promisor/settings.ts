/** What the server sends to one origin: a bearer token, or a user name and a password. */
export type RemoteCredential =
  | { readonly origin: string; readonly token: string }
  | { readonly origin: string; readonly username: string; readonly password: string };

/** All that decides where a fetch may go and what it may cost. None of it comes from a repository. */
export interface LazyFetchSettings {
  /** Such as `https://git.example.com`. */
  readonly origins: readonly string[];
  readonly credentials: readonly RemoteCredential[];
  /** Of one pack, and of each object in it once inflated. */
  readonly maxSize: number;
  /** For one fetch, from connecting to indexing, in seconds. */
  readonly timeout: number;
}

export const DEFAULT_MAX_FETCH_SIZE = 256 * 1024 * 1024;
export const DEFAULT_FETCH_TIMEOUT = 30;

export function isHttpOrigin(text: string): boolean {
  return /^https?:/.test(text) && URL.canParse(text) && new URL(text).origin === text;
}
