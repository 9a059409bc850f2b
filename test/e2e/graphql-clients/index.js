// The tests reach the clients through this file, so that they come from this folder's packages.
export { ApolloClient, ApolloLink, gql, HttpLink, InMemoryCache } from '@apollo/client';
export { Defer20220824Handler, GraphQL17Alpha9Handler } from '@apollo/client/incremental';
export { BatchHttpLink } from '@apollo/client/link/batch-http';
export { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
export { GraphQLWsLink } from '@apollo/client/link/subscriptions';
export { Client as UrqlClient, fetchExchange, subscriptionExchange } from '@urql/core';
export { persistedExchange } from '@urql/exchange-persisted';
export { createClient as createEventsClient } from 'graphql-sse';
export { createClient as createSocketClient } from 'graphql-ws';
export { WebSocket } from 'ws';
