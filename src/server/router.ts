import cors from 'cors';
import { quoted } from '../git/runtime/errors.js';
import { Operation, type Services } from '../graphql/operation.js';
import { readAccept } from './accept.js';
import { createAuthenticator } from './authenticate.js';
import { checkGraphqlRequest } from './check-graphql-request.js';
import type { Exchange } from './exchange.js';
import type { Extensions } from './extensions.js';
import type { Gate } from './gate.js';
import { isLocalOnly, requireLoopbackHost } from './hosts.js';
import { HttpError, overloaded } from './http-error.js';
import { sendAvatar } from './routes/avatar.js';
import { sendBrowser } from './routes/browser.js';
import { sendDownload } from './routes/downloads.js';
import { sendGraphiql, wantsGraphiql } from './routes/graphiql.js';
import { sendRaw } from './routes/raw.js';
import { answerRest, restMethods } from './routes/rest/index.js';
import { sendText } from './send.js';
import type { Settings } from './settings.js';
import { admitOrigin } from './sockets/handshake.js';
import type { SessionParts } from './sockets/session.js';

const PLAIN_TEXT = { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store' };
const ROUTE =
  /^\/(?:(graphql|healthz|readyz|metrics)\/?|(raw)\/([^/]+)|(avatars)\/([0-9a-f]{16})\.svg|(download|archive)\/([^/]+\/[^/]+)|(browse)(\/.*)?|)$/;
const GITHUB_ROUTE = /^\/api\/(?:(graphql)\/?|v3(\/.*)?)$/;

export interface Route {
  readonly name: string;
  /** The oid and the name of a download, the digest of an avatar, or the path below `/browse` or `/api/v3`. */
  readonly rest: string;
  readonly followsGitHub: boolean;
}

export interface RouterParts extends Omit<SessionParts, 'authenticate'> {
  readonly extensions: Extensions;
  readonly services: Services;
  readonly gates: Readonly<Record<'requests' | 'downloads' | 'subscriptions' | 'sockets', Gate>>;
  readonly readMetrics: () => Promise<string>;
}

export function matchRoute(path: string, { basePath, githubRoutes, browser }: Settings): Route | undefined {
  if (!path.startsWith(basePath)) return undefined;
  const below = path.slice(basePath.length) || '/';
  const own = ROUTE.exec(below);
  const [name = 'root', rest = ''] = own?.slice(1).filter(Boolean) ?? [];
  if (name === 'browse' && !browser) return undefined;
  if (own) return { name, rest, followsGitHub: false };
  const github = githubRoutes ? GITHUB_ROUTE.exec(below) : null;
  return github ? { name: github[1] ?? 'rest', rest: github[2] ?? '', followsGitHub: true } : undefined;
}

/** The checks that a request passes, in order, and where it then goes. */
export function createRouter(parts: RouterParts): (exchange: Exchange) => Promise<void> {
  const { settings, extensions, services, graphql, gates, draining, readMetrics } = parts;
  const authenticate = createAuthenticator(settings, extensions.authenticate);
  const { corsOrigins, basePath } = settings;
  const addCorsHeaders = cors({
    origin: corsOrigins.includes('*') ? '*' : corsOrigins,
    methods: ['GET', 'HEAD', 'POST', 'PATCH', 'DELETE'],
    exposedHeaders: ['content-disposition', 'content-range', 'etag', 'retry-after', 'x-request-id'],
    maxAge: 3600,
    preflightContinue: true,
  });

  return async (exchange) => {
    const { request, response } = exchange;
    const route = matchRoute(exchange.path, settings);
    if (!route)
      throw new HttpError(
        404,
        'BAD_USER_INPUT',
        `There is nothing at ${quoted(exchange.path)}. The API is at ${basePath}/graphql.`,
      );
    exchange.route = exchange.isUpgrade ? 'websocket' : route.name;
    exchange.followsGitHub = route.followsGitHub;
    response.setHeader('x-content-type-options', 'nosniff');
    if (corsOrigins.length > 0) addCorsHeaders(request, response, () => undefined);
    const methods = methodsOf(route);
    if (!methods.includes(request.method ?? '')) {
      const allow = methods.join(', ');
      if (request.method !== 'OPTIONS')
        throw new HttpError(405, 'BAD_USER_INPUT', `This path takes only ${allow}.`, { allow });
      response.writeHead(204, { allow }).end();
      return;
    }

    // Probes come under any host name, and learn nothing.
    if (route.name === 'healthz') return sendText(exchange, 200, PLAIN_TEXT, 'ok\n', settings);
    if (draining.aborted) throw overloaded('The server is shutting down.');
    if (route.name === 'readyz') return sendText(exchange, 200, PLAIN_TEXT, 'ready\n', settings);

    if (isLocalOnly(settings, extensions)) requireLoopbackHost(request.headers.host);
    if (exchange.isUpgrade) {
      admitOrigin(exchange, settings);
      // Its token comes in its first message.
      return (await import('./sockets/session.js')).serveSocket(exchange, { authenticate, ...parts });
    }
    if (route.name === 'root') {
      const page = settings.browser && readAccept(request.headers.accept).page ? 'browse' : 'graphql';
      return sendText(exchange, 302, { ...PLAIN_TEXT, location: `${basePath}/${page}` }, '', settings);
    }
    if (route.name === 'browse') return sendBrowser(exchange, route.rest, settings, services.hasGrants);
    if (route.name === 'avatars') return sendAvatar(exchange, route.rest, settings);
    if (route.name === 'metrics')
      return sendText(
        exchange,
        200,
        { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' },
        await readMetrics(),
        settings,
      );
    if (route.name === 'graphql' && settings.graphiql && wantsGraphiql(exchange))
      return sendGraphiql(exchange, settings);

    // Everything below reaches repositories.
    exchange.setDeadline(settings.timeout, 'The request was stopped after');
    if (route.name === 'download' || route.name === 'archive')
      return sendDownload(exchange, route.name, route.rest, {
        settings,
        services,
        authenticate,
        gate: gates.downloads,
      });
    const caller = await authenticate(exchange);
    if (route.name === 'graphql') {
      checkGraphqlRequest(exchange);
      return graphql.answer(exchange, caller);
    }
    if (route.name === 'rest') return answerRest(exchange, route.rest, caller, parts);
    await gates.downloads.enter(exchange);
    return sendRaw(exchange, route.rest, new Operation(services, caller, exchange.signal, exchange), settings);
  };
}

function methodsOf({ name, rest }: Route): readonly string[] {
  if (name !== 'rest') return name === 'graphql' ? ['GET', 'POST'] : ['GET', 'HEAD'];
  const methods = restMethods(rest);
  if (methods) return methods;
  throw new HttpError(
    404,
    'NOT_FOUND',
    `Not Found: ${quoted(rest)} is not among the REST routes that this server has.`,
  );
}
