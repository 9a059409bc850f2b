import type { Plugin } from 'graphql-yoga';
import { HttpError } from '../http-error.js';

/** Takes or explains the slips that real clients make, where Yoga would refuse them without saying why. */
export function useClientHabits(): Plugin {
  return {
    onRequestParse({ request, requestParser, setRequestParser }) {
      const isForm = request.headers.get('content-type')?.startsWith('application/x-www-form-urlencoded');
      if (!requestParser || (request.method === 'POST' && !isForm)) return;
      setRequestParser(async () => {
        try {
          const params = await requestParser(request);
          // `curl -d` calls its body a form unless it is told otherwise.
          if (!isForm || ('query' in params && params.query)) return params;
        } catch (error) {
          throw error instanceof SyntaxError ? badRequest('`variables` or `extensions` is not valid JSON.') : error;
        }
        throw badRequest('The form has no `query`. To send JSON, add "Content-Type: application/json".');
      });
    },
    onParams({ params, setParams }) {
      // Clients written in Go send an empty name for none.
      if (params.operationName === '') setParams({ ...params, operationName: undefined });
    },
  };
}

function badRequest(message: string): HttpError {
  return new HttpError(400, 'BAD_USER_INPUT', message);
}
