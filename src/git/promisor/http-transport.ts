import { systemCode } from '../runtime/errors.js';
import { badAnswer, FetchError } from './fetch-error.js';
import type { LazyFetchSettings, RemoteCredential } from './settings.js';

const SERVICE = 'git-upload-pack';
const DISCOVERY_PATH = '/info/refs';
const MOST_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

export type Body = AsyncIterable<Uint8Array>;

/** Git's smart HTTP (gitprotocol-http). Every request passes `#send`, which alone knows the origins and the credentials. */
export class HttpTransport {
  constructor(private readonly settings: LazyFetchSettings) {}

  /** As in Git, only this request follows redirects, and the later ones go to where it ended. */
  async discover(remote: URL, signal: AbortSignal): Promise<{ base: URL; body: Body }> {
    let url = below(remote, `${DISCOVERY_PATH}?service=${SERVICE}`);
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const response = await this.#send(url, signal);
      if (!REDIRECTS.includes(response.status)) {
        const base = new URL(url.origin + url.pathname.slice(0, -DISCOVERY_PATH.length));
        return { base, body: await this.#bodyOf(response, url, 'advertisement', signal) };
      }
      await discard(response);
      const location = response.headers.get('location') ?? '';
      const next = location && URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (!next?.pathname.endsWith(DISCOVERY_PATH) || !/^https?:$/.test(next.protocol)) {
        throw new FetchError(`${url.origin} redirects to something that is no Git repository`);
      }
      next.username = next.password = '';
      url = next;
    }
    throw new FetchError(`${remote.origin} redirects more than ${MOST_REDIRECTS} times`);
  }

  async post(base: URL, request: string, signal: AbortSignal): Promise<Body> {
    const url = below(base, `/${SERVICE}`);
    return this.#bodyOf(await this.#send(url, signal, request), url, 'result', signal);
  }

  /** For text from a remote, which may repeat what it was sent. */
  withoutSecrets(text: string): string {
    const secrets = this.settings.credentials.flatMap((credential) =>
      'token' in credential ? [credential.token] : [basicToken(credential), credential.password, credential.username],
    );
    return secrets
      .filter(Boolean)
      .sort((a, b) => b.length - a.length)
      .reduce((shown, secret) => shown.replaceAll(secret, '***'), text);
  }

  async #send({ origin, href }: URL, signal: AbortSignal, body?: string): Promise<Response> {
    if (!this.settings.origins.includes(origin)) {
      throw new FetchError(
        `the remote redirects to ${this.withoutSecrets(origin)}, which \`lazyFetchOrigins\` does not list`,
      );
    }
    const credential = this.#credentialFor(origin);
    const headers = {
      // Some hosts speak the smart protocol only to an agent that starts so.
      'user-agent': 'git/2 (Packgate)',
      'git-protocol': 'version=2',
      'accept-encoding': 'identity',
      ...(body && { 'content-type': `application/x-${SERVICE}-request`, accept: `application/x-${SERVICE}-result` }),
      ...(credential && { authorization: authorization(credential) }),
    };
    try {
      return await fetch(href, { headers, signal, redirect: 'manual', ...(body && { method: 'POST', body }) });
    } catch (error) {
      throw connectionFailure(`the connection to ${origin} failed`, error, signal);
    }
  }

  async #bodyOf(response: Response, { origin }: URL, kind: string, signal: AbortSignal): Promise<Body> {
    const { status, body } = response;
    const isGit = response.headers.get('content-type')?.split(';')[0]?.trim() === `application/x-${SERVICE}-${kind}`;
    if (status === 200 && isGit && body) return chunksOf(body, origin, signal);
    await discard(response);
    if (status === 200) throw badAnswer("is not that of Git's smart HTTP protocol");
    const hint = this.#credentialFor(origin)
      ? ' to the credentials in `lazyFetchCredentials`'
      : ', and `lazyFetchCredentials` has nothing for it';
    throw new FetchError(`${origin} answered HTTP ${status}${status === 401 || status === 403 ? hint : ''}`);
  }

  #credentialFor(origin: string): RemoteCredential | undefined {
    return this.settings.credentials.find((credential) => credential.origin === origin);
  }
}

function below({ origin, pathname }: URL, path: string): URL {
  return new URL(origin + pathname.replace(/\/$/, '') + path);
}

function authorization(credential: RemoteCredential): string {
  return 'token' in credential ? `Bearer ${credential.token}` : `Basic ${basicToken(credential)}`;
}

function basicToken({ username, password }: { username: string; password: string }): string {
  return Buffer.from(`${username}:${password}`).toString('base64');
}

async function discard({ body }: Response): Promise<void> {
  await body?.cancel().catch(() => undefined);
}

async function* chunksOf(body: Body, origin: string, signal: AbortSignal): Body {
  try {
    yield* body;
  } catch (error) {
    throw connectionFailure(`the connection to ${origin} broke`, error, signal);
  }
}

/** Only the code is told, since a message may quote a header. */
function connectionFailure(what: string, error: unknown, signal: AbortSignal): unknown {
  if (signal.aborted) return signal.reason;
  const code = systemCode(error instanceof Error ? error.cause : undefined);
  return new FetchError(code ? `${what} (${code})` : what);
}
