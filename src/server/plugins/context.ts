import type { Caller } from '../authenticate.js';
import type { Exchange } from '../exchange.js';

/** What the HTTP layer hands to the plugins with each request. */
export interface ServerContext {
  readonly exchange: Exchange;
  readonly caller: Caller;
}
