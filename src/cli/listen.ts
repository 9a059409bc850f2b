import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { badInput, quoted, systemCode } from '../git/runtime/errors.js';
import { isLocalOnly, isLoopback } from '../server/hosts.js';
import type { HttpService } from '../server/http-service.js';
import type { Settings } from '../server/settings.js';
import { asksForWebSocket } from '../server/sockets/handshake.js';
import { onShutdown } from './on-shutdown.js';
import { withPlugins } from './with-plugins.js';

/** Longer than the minute after which most proxies drop an idle connection, so that the proxy always closes first. */
const KEEP_ALIVE_MILLISECONDS = 75_000;

/** For the last bytes of the answers that have just been finished. */
const FLUSH_MILLISECONDS = 1000;

const LISTEN_FAILURES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is taken. Choose another with --port',
  EACCES: 'this user may not use the port',
  EADDRNOTAVAIL: 'the address is not one of this machine',
  ENOTFOUND: 'the host name is unknown',
};

/** Serves in this process until SIGTERM or SIGINT, and then drains and exits. */
export function listen(settings: Settings, logger: Logger): Promise<{ port: number; service: HttpService }> {
  const importService = (): Promise<{ HttpService: typeof HttpService }> => import('../server/http-service.js');
  return withPlugins(settings, 'server/http-service.js', importService, async ({ HttpService }, extensions) => {
    if (isLocalOnly(settings, extensions) && !isLoopback(settings.host)) {
      throw badInput(
        `Listening on ${quoted(settings.host)} would let others read every repository. Configure authentication, or add --public.`,
      );
    }
    const service = new HttpService(settings, logger, extensions);
    service.prepareToListen();
    return { port: await serveOnPort(service, settings, logger), service };
  });
}

async function serveOnPort(service: HttpService, settings: Settings, logger: Logger): Promise<number> {
  // Older versions of Node lack the second option, and `upgrade` hands the other requests back.
  const options = { keepAliveTimeout: KEEP_ALIVE_MILLISECONDS, shouldUpgradeCallback: asksForWebSocket };
  const server = createServer(options, service.handle).on('upgrade', service.upgrade);
  try {
    await once(server.listen(settings.port, settings.host), 'listening');
  } catch (error) {
    const code = systemCode(error) ?? 'unknown';
    throw badInput(
      `Cannot listen on ${quoted(settings.host)}, port ${settings.port}: ${LISTEN_FAILURES[code] ?? code}.`,
    );
  }
  // Such as running out of descriptors while accepting a connection.
  server.on('error', (error) => logger.error({ err: error }, 'The server failed to accept a connection'));

  onShutdown(() => {
    logger.info('Shutting down');
    // The port stays open meanwhile, so that a load balancer sees /readyz fail rather than a refused connection.
    void service.close().then(() => {
      server.close(() => process.exit());
      setTimeout(() => process.exit(), FLUSH_MILLISECONDS);
    });
  });
  return (server.address() as AddressInfo).port;
}
