export type {
  ObjectValue,
  Packgate,
  RefValue,
  RepositoryValue,
  Resolver,
  ResolverContext,
  Resolvers,
} from '../graphql/extension/types.js';
export type * as Schema from '../graphql/generated/api.js';
export { createApiSchema as createSchema, type SchemaOptions } from '../graphql/schema.js';
export type { Authenticate, Authentication, Extensions } from './extensions.js';
export { createGateway, type Gateway, type GatewayOptions } from './gateway.js';
