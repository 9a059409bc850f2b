import type { Plugin } from 'graphql-yoga';
import { HttpError } from '../http-error.js';
import type { ServerContext } from './context.js';

/** Takes or explains the slips that real clients make, where Yoga would refuse them without saying why. */
export function useClientHabits(): Plugin {
  return {
    onRequestParse({ request, requestParser, setRequestParser, serverContext }) {
      const isForm = request.headers.get('content-type')?.startsWith('application/x-www-form-urlencoded');
      if (!requestParser || (request.method === 'POST' && !isForm)) return;
      setRequestParser(async () => {
        try {
          // GitHub takes JSON under any type, and its own examples send it so.
          const text = isForm && followsGitHub(serverContext) ? await request.clone().text() : '';
          if (/^\s*\{/.test(text)) return parseJson(text, 'The body');
          const params = await requestParser(request);
          // `curl -d` calls its body a form unless it is told otherwise.
          if (!isForm || ('query' in params && params.query)) return params;
        } catch (error) {
          throw error instanceof SyntaxError ? badRequest('`variables` or `extensions` is not valid JSON.') : error;
        }
        throw badRequest('The form has no `query`. To send JSON, add "Content-Type: application/json".');
      });
    },
    onParams({ params: given, setParams, context }) {
      const variables: unknown = given.variables;
      const isText = typeof variables === 'string' && followsGitHub(context);
      const params = isText ? { ...given, variables: parseJson(variables || '{}', '`variables`') } : given;
      if (isText) setParams(params);
      // Clients written in Go send an empty name for none.
      if (params.operationName === '') setParams({ ...params, operationName: undefined });
    },
  };
}

function followsGitHub(context: object): boolean {
  return (context as ServerContext).exchange.followsGitHub;
}

function parseJson(text: string, what: string): Record<string, unknown> {
  try {
    return JSON.parse(text) as Record<string, unknown>;
  } catch {
    throw badRequest(`${what} is not valid JSON.`);
  }
}

function badRequest(message: string): HttpError {
  return new HttpError(400, 'BAD_USER_INPUT', message);
}
