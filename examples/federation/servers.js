import { once } from 'node:events';
import { createServer } from 'node:http';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { createGatewayRuntime } from '@graphql-hive/gateway-runtime';
import httpTransport from '@graphql-mesh/transport-http';
import { renderGraphiQL } from '@graphql-yoga/render-graphiql';
import { composeServices, compositionHasErrors } from '@theguild/federation-composition';
import { parse } from 'graphql';
import { createYoga } from 'graphql-yoga';

/** @typedef {{ name: string, sdl: string, url: string }} Subgraph */

/**
 * Serves a subgraph on a free port.
 * @param {string} sdl
 * @param {import('@apollo/subgraph').GraphQLResolverMap<unknown>} resolvers
 */
export function serveSubgraph(sdl, resolvers) {
  const schema = buildSubgraphSchema([{ typeDefs: parse(sdl), resolvers }]);
  return listen(createYoga({ schema, cors: false, graphiql: false }), 0);
}

/**
 * Composes the subgraphs, as a schema registry would, and serves the result with Hive Gateway.
 * @param {Subgraph[]} subgraphs
 * @param {{ port: number, defaultQuery?: string }} options
 */
export function serveGateway(subgraphs, { port, defaultQuery }) {
  const composed = composeServices(subgraphs.map(({ name, url, sdl }) => ({ name, url, typeDefs: parse(sdl) })));
  if (compositionHasErrors(composed)) throw new Error(composed.errors.map(({ message }) => message).join('\n'));
  const gateway = createGatewayRuntime({
    supergraph: composed.supergraphSdl,
    transports: { http: httpTransport },
    // Packgate decides what a caller may read, so it needs the caller's own token.
    propagateHeaders: {
      fromClientToSubgraphs({ request, subgraphName }) {
        const authorization = request.headers.get('authorization');
        return subgraphName === 'packgate' && authorization ? { authorization } : {};
      },
    },
    deferStream: true,
    // Masked, the error for a deleted branch would only say "Unexpected error".
    maskedErrors: false,
    // By default any web page may call the gateway.
    cors: false,
    graphiql: { title: 'Packgate and builds', defaultQuery, subscriptionsProtocol: 'SSE' },
    renderGraphiQL,
    logging: 'warn',
  });
  return listen(gateway, port);
}

/**
 * Serves this machine alone. The Host check is Packgate's own, which cannot see through a gateway.
 * @param {import('node:http').RequestListener} listener
 * @param {number} port
 */
async function listen(listener, port) {
  const server = createServer((request, response) => {
    if (/^(?:localhost|127\.0\.0\.1)(?::\d+)?$/.test(request.headers.host ?? '')) listener(request, response);
    else response.writeHead(403).end();
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const address = /** @type {import('node:net').AddressInfo} */ (server.address());
  return { url: `http://127.0.0.1:${address.port}/graphql`, close: () => server.close().closeAllConnections() };
}
