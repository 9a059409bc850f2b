// What the server has written into the page, and the caller's token.
import { createStore } from '../store';

const TOKEN_KEY = 'packgate token';
const setting = (name: string): string => document.documentElement.dataset[name] ?? '';

/** Ends in a slash. It is found from the page, so that any base path and any proxy's prefix work. */
export const ROOT = new URL(setting('root'), location.href).pathname;
export const NONCE = document.querySelector('script')?.nonce ?? '';
export const HAS_GRAPHIQL = setting('graphiql') === 'true';

/** One of the server's absolute URLs on this page's origin, which may not be the one that `publicUrl` names. */
export function localUrl(url: string): string {
  return ROOT + (/\/((?:download|archive)\/[0-9a-f]+\/[^/]+|avatars\/[^/]+)$/.exec(url)?.[1] ?? '');
}

export interface Session {
  readonly token: string | undefined;
  /** Why the sign-in form is shown, if it is. It is empty where nothing has been refused yet. */
  readonly refusal: string | undefined;
}

const stored = sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY) ?? undefined;
const signedOut = (): Session => ({ token: undefined, refusal: setting('needsToken') === 'true' ? '' : undefined });

export const session = createStore<Session>(stored === undefined ? signedOut() : { token: stored, refusal: undefined });

export function signIn(token: string, isRemembered: boolean): void {
  (isRemembered ? localStorage : sessionStorage).setItem(TOKEN_KEY, token);
  session.set({ token, refusal: undefined });
}

export function signOut(refusal?: string): void {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN_KEY);
  session.set(refusal === undefined ? signedOut() : { token: undefined, refusal });
}
