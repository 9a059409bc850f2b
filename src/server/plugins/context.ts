import type { Context } from '../../graphql/operation.js';
import type { Caller } from '../authenticate.js';
import type { Call } from '../call.js';

/** What the HTTP layer hands to the plugins with each request. It goes on to be the resolvers' context. */
export interface ServerContext extends Context {
  readonly exchange: Call;
  readonly caller: Caller;
}

/** Yoga's types do not carry it to a plugin's hooks. */
export function ownContext(context: unknown): ServerContext {
  return context as ServerContext;
}
