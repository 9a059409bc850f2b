import type { Exchange } from './exchange.js';
import { HttpError } from './http-error.js';

/** The request's body, refused as soon as it is known to be too large. */
export function readBody({ request, signal }: Exchange, limit: number): Promise<string> {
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
      reject(new HttpError(413, 'LIMIT_EXCEEDED', `The request's body is larger than ${limit} bytes.`));
    };
    const chunks: Buffer[] = [];
    let size = 0;
    const collect = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > limit) refuse();
      else chunks.push(chunk);
    };
    const giveUp = (): void =>
      reject(new HttpError(408, 'TIMEOUT', "The request's body did not arrive.", { connection: 'close' }));
    signal.addEventListener('abort', giveUp);
    request.on('data', collect).on('end', () => {
      signal.removeEventListener('abort', giveUp);
      // Windows tools start a file with a byte-order mark, which JSON does not allow.
      resolve(
        Buffer.concat(chunks)
          .toString()
          .replace(/^\uFEFF/, ''),
      );
    });
    if (signal.aborted) giveUp();
    else if (Number(request.headers['content-length']) > limit) refuse();
  });
}
