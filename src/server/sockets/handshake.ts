import { ServerResponse, type IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { quoted } from '../../git/runtime/errors.js';
import type { Call } from '../call.js';
import { HttpError } from '../http-error.js';
import type { Settings } from '../settings.js';

export function asksForWebSocket({ method, headers }: IncomingMessage): boolean {
  return method === 'GET' && headers.upgrade?.toLowerCase() === 'websocket';
}

/** With it a handshake passes the checks of any request, and is refused in the same words. */
export function responseFor(request: IncomingMessage, head: Buffer): ServerResponse | undefined {
  const { socket } = request;
  const response = new ServerResponse(request);
  // Node has taken its own listeners off.
  socket.on('error', () => socket.destroy());
  if (isAnswering(socket)) return void socket.destroy();
  response.assignSocket(socket);
  response.shouldKeepAlive = false;
  response.once('finish', () => socket.destroySoon());
  socket.unshift(head);
  return response;
}

/**
 * Once a server listens for upgrades, Node gives it every request that offers one, as Java's HTTP client does with
 * `h2c`. Such a request is handed back to the server without the offer.
 */
export function declineUpgrade({ method, url, httpVersion, rawHeaders, socket }: IncomingMessage, head: Buffer): void {
  const server = Reflect.get(socket, 'server') as Server | undefined;
  if (!server || isAnswering(socket)) return void socket.destroy();
  const headers = rawHeaders.flatMap((name, index) =>
    index % 2 === 0 && name.toLowerCase() !== 'upgrade' ? `${name}: ${rawHeaders[index + 1]}\r\n` : [],
  );
  const text = `${method} ${url} HTTP/${httpVersion}\r\n${headers.join('')}\r\n`;
  socket.unshift(Buffer.concat([Buffer.from(text, 'latin1'), head]));
  server.emit('encrypted' in socket ? 'secureConnection' : 'connection', socket);
}

/** Whether a client has sent this request before the last one was answered. */
function isAnswering(socket: Socket): boolean {
  return Reflect.get(socket, '_httpMessage') != null;
}

/**
 * Browsers apply no CORS to WebSockets, so the same rules are applied here: another origin must be listed, and even then
 * gets none of the credentials that a browser adds by itself.
 */
export function admitOrigin(call: Call, { corsOrigins, publicUrl }: Settings): void {
  const { headers } = call.request;
  const { origin } = headers;
  const published = publicUrl === undefined ? undefined : new URL(publicUrl).origin;
  // A proxy may have ended TLS without saying so. Where the gateway is known to have it, a page without is a stranger.
  const secure = call.origin.replace(/^http:/, 'https:');
  if (origin === undefined || origin === published || origin === secure) return;
  if (origin === call.origin && published !== secure) return;
  if (!corsOrigins.includes(origin) && !corsOrigins.includes('*'))
    throw new HttpError(
      403,
      'FORBIDDEN',
      `Pages of ${quoted(origin)} may not open a WebSocket. List it in --cors-origins.`,
    );
  delete headers.cookie;
  delete headers.authorization;
}
