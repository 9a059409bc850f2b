import type { ExecutionResult } from 'graphql';
import { mapAsyncIterator, type Plugin } from 'graphql-yoga';
import { withType } from '../../graphql/errors.js';

type Result = ExecutionResult & { stringify?: (result: ExecutionResult) => string };

/** Yoga makes each error anew before it writes it, which loses `type`, so that is put back as the text is made. */
export function useErrorTypes(): Plugin {
  return {
    onResultProcess(payload) {
      const { result } = payload;
      if (Symbol.asyncIterator in result) payload.setResult(mapAsyncIterator(result, keepingTypes));
      else payload.setResult(Array.isArray(result) ? result.map(keepingTypes) : keepingTypes(result));
    },
  };
}

function keepingTypes(result: Result): Result {
  if (!result.errors) return result;
  const { stringify = JSON.stringify } = result;
  return { ...result, stringify: (written) => stringify({ ...written, errors: written.errors?.map(withType) }) };
}
