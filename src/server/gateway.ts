import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { pino, type Logger } from 'pino';
import { checkExtensions, type Extensions } from './extensions.js';
import { HttpService } from './http-service.js';
import { matchRoute } from './router.js';
import { parseSettings, type SettingsInput } from './settings.js';

/** The settings of `packgate serve`, but for those of the process that listens. */
export interface GatewayOptions
  extends Omit<SettingsInput, 'port' | 'host' | 'workers' | 'logLevel' | 'plugins'>, Extensions {
  /** Where requests and faults are logged; by default nowhere. */
  readonly logger?: Logger;
}

export interface Gateway {
  /** A request listener for `node:http`. Given `next`, as middleware is, it passes on the paths that are not its own. */
  (request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** For WebSockets: `server.on('upgrade', gateway.upgrade)`. Given `next`, it too passes on paths that are not its own. */
  readonly upgrade: (request: IncomingMessage, socket: Duplex, head: Buffer, next?: () => void) => void;
  /** Lets running requests finish, ends subscriptions and WebSockets, and closes every file. */
  close(): Promise<void>;
}

/** Packgate for mounting in another Node server. Throws an error that names the cause for a bad setting or path. */
export function createGateway(options: GatewayOptions = {}): Gateway {
  const { logger = pino({ enabled: false }), plugins, typeDefs, resolvers, authenticate, ...input } = options;
  const settings = parseSettings(input);
  const extensions = checkExtensions({ plugins, typeDefs, resolvers, authenticate }, 'createGateway');
  const service = new HttpService(settings, logger, extensions);
  // The server that we are mounted in is likely to have an `/api` of its own.
  const ownsApiPaths = settings.basePath !== '' || input.githubRoutes !== undefined;
  const isOwn = ({ url = '' }: IncomingMessage): boolean => {
    const route = matchRoute(url.split('?')[0] ?? '', settings);
    return route !== undefined && route.name !== 'root' && (ownsApiPaths || !route.followsGitHub);
  };
  const listener = (request: IncomingMessage, response: ServerResponse, next?: () => void): void =>
    next && !isOwn(request) ? next() : service.handle(request, response);
  const upgrade: Gateway['upgrade'] = (request, socket, head, next) =>
    next && !isOwn(request) ? next() : service.upgrade(request, socket, head);
  return Object.assign(listener, { upgrade, close: () => service.close() });
}
