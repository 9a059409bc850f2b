import type { Context } from '../../graphql/operation.js';
import type { Caller } from '../authenticate.js';
import type { Exchange } from '../exchange.js';

/** What the HTTP layer hands to the plugins with each request. It goes on to be the resolvers' context. */
export interface ServerContext extends Context {
  readonly exchange: Exchange;
  readonly caller: Caller;
}
