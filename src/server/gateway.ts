import type { IncomingMessage, ServerResponse } from 'node:http';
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
  /** Lets running requests finish, ends subscriptions, and closes every file. */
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
  const listener = (request: IncomingMessage, response: ServerResponse, next?: () => void): void => {
    const route = next && matchRoute(request.url?.split('?')[0] ?? '', settings);
    if (next && (!route || route.name === 'root' || (route.followsGitHub && !ownsApiPaths))) next();
    else service.handle(request, response);
  };
  return Object.assign(listener, { close: () => service.close() });
}
