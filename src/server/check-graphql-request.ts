import { readAccept } from './accept.js';
import type { Exchange } from './exchange.js';
import { HttpError } from './http-error.js';

const READABLE_TYPE = /^application\/(?:json|graphql|graphql\+json|x-www-form-urlencoded)\s*(?:[;,]|$)/;

/** Names what is wrong with a request that Yoga would refuse with no body, or take for a fault of its own. */
export function checkGraphqlRequest({ request: { method, headers }, search }: Exchange): void {
  if (readAccept(headers.accept).header === '')
    throw new HttpError(406, 'BAD_USER_INPUT', 'The answer is JSON. Send "Accept: application/json".');
  if (method === 'GET') {
    checkParameters(new URLSearchParams(search));
    return;
  }
  // Media types have no case, but Yoga knows them only in lower case.
  headers['content-type'] = headers['content-type']?.toLowerCase() ?? '';
  if (!READABLE_TYPE.test(headers['content-type']))
    throw new HttpError(415, 'BAD_USER_INPUT', 'Send the body with "Content-Type: application/json".');
  if (!/^(?:identity)?$/i.test(headers['content-encoding'] ?? ''))
    throw new HttpError(415, 'BAD_USER_INPUT', 'Send the body uncompressed.', { 'accept-encoding': 'identity' });
}

function checkParameters(parameters: URLSearchParams): void {
  for (const name of ['variables', 'extensions']) {
    const text = parameters.get(name);
    try {
      if (text) JSON.parse(text);
    } catch {
      throw new HttpError(400, 'BAD_USER_INPUT', `The parameter "${name}" is not valid JSON.`);
    }
  }
}
