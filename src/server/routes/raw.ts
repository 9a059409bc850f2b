import type { Operation } from '../../graphql/operation.js';
import { findRepository } from '../../graphql/repository-scope.js';
import { findByOid } from '../../graphql/resolvers/objects.js';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../http-error.js';
import type { Settings } from '../settings.js';
import { cacheAudience, objectContent, sendContent } from './send-content.js';

/** `/raw/<oid>?repository=<name>`: an object's content, streamed. */
export async function sendRaw(
  exchange: Exchange,
  hex: string,
  operation: Operation,
  settings: Settings,
): Promise<void> {
  const scope = findRepository(operation, new URLSearchParams(exchange.search).get('repository') ?? '');
  const object = scope && (await findByOid(scope, hex));
  if (!object) throw new HttpError(404, 'MISSING_OBJECT', 'There is no such repository or object.');
  // With replace refs applied, the content behind a name can change.
  const lifetime = settings.replaceRefs ? 'no-cache' : 'max-age=31536000, immutable';
  return sendContent(exchange, objectContent(object), `${cacheAudience(exchange, operation)}, ${lifetime}`, settings);
}
