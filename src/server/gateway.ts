import type { IncomingMessage, ServerResponse } from 'node:http';
import { useDeferStream } from '@graphql-yoga/plugin-defer-stream';
import { createYoga } from 'graphql-yoga';
import { pino, type Logger } from 'pino';
import type { Registry } from '../git/repository/registry.js';
import { presentError } from '../graphql/errors.js';
import { Operation } from '../graphql/operation.js';
import { createSchema } from '../graphql/schema.js';
import { createServices } from './services.js';
import { parseSettings, type SettingsInput } from './settings.js';

export interface GatewayOptions extends SettingsInput {
  readonly logger?: Logger;
}

export interface Gateway {
  (request: IncomingMessage, response: ServerResponse): void;
  /** @internal */
  readonly registry: Registry;
  close(): Promise<void>;
}

export function createGateway({ logger = pino({ level: 'silent' }), ...input }: GatewayOptions = {}): Gateway {
  const settings = parseSettings(input);
  const services = createServices(settings, logger);
  const access = { canRead: () => true, canWrite: () => settings.allowWrites };
  const yoga = createYoga({
    schema: createSchema(),
    context: ({ request }) => ({ operation: new Operation(services, access, request.signal) }),
    maskedErrors: { maskError: (error) => presentError(error, (err) => logger.error({ err }, 'Unexpected error')) },
    plugins: [useDeferStream()],
    healthCheckEndpoint: '/healthz',
    logging: false,
    cors: false,
  });
  return Object.assign((request: IncomingMessage, response: ServerResponse) => void yoga(request, response), {
    registry: services.registry,
    close: () => Promise.resolve().then(() => services.registry.close()),
  });
}
