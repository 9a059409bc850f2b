import type { Access } from '../graphql/access.js';
import type { Exchange } from './exchange.js';
import { HttpError } from './http-error.js';
import type { Settings } from './settings.js';

/** That a body holds a mutation shows only once it is read, so a large query is refused later. */
export function bodyLimitFor({ canPushSomewhere }: Access, { maxBodySize, maxMutationSize }: Settings): number {
  return canPushSomewhere ? Math.max(maxBodySize, maxMutationSize) : maxBodySize;
}

export function bodyTooLarge(limit: number): HttpError {
  return new HttpError(413, 'LIMIT_EXCEEDED', `The request's body is larger than ${limit} bytes.`);
}

/** The request's body, refused as soon as it is known to be too large. */
export function readBody(exchange: Exchange, limit: number): Promise<string> {
  const { request, signal } = exchange;
  return new Promise((resolve, reject) => {
    // The body parser of a framework that we are mounted in may have been here first.
    if (request.readableEnded) {
      const body: unknown = Reflect.get(request, 'body') ?? '';
      resolve(typeof body === 'string' || Buffer.isBuffer(body) ? body.toString() : JSON.stringify(body));
      return;
    }
    const refuse = (): void => {
      // What is still coming is read and dropped, since a client that cannot finish sending may never see the answer.
      request.off('data', collect).resume();
      reject(bodyTooLarge(limit));
    };
    const chunks: Buffer[] = [];
    const collect = (chunk: Buffer): void => {
      exchange.bodySize += chunk.length;
      if (exchange.bodySize > limit) refuse();
      else chunks.push(chunk);
    };
    const giveUp = (): void =>
      reject(new HttpError(408, 'TIMEOUT', "The request's body did not arrive.", { connection: 'close' }));
    signal.addEventListener('abort', giveUp);
    request.on('data', collect).on('end', () => {
      signal.removeEventListener('abort', giveUp);
      // Windows tools start a file with a byte-order mark, which JSON does not allow.
      resolve(
        Buffer.concat(chunks.splice(0))
          .toString()
          .replace(/^\uFEFF/, ''),
      );
    });
    if (signal.aborted) giveUp();
    else if (Number(request.headers['content-length']) > limit) refuse();
  });
}
