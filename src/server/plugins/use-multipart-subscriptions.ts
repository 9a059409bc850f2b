import type { ExecutionResult } from 'graphql';
import { processRegularResult, type FetchAPI, type Plugin } from 'graphql-yoga';
import { ownContext } from './context.js';

const CONTENT_TYPE = 'multipart/mixed; boundary="graphql"; subscriptionSpec="1.0"';
const BOUNDARY = '\r\n--graphql';

/** As Apollo's router does it. It keeps proxies from closing a quiet response. */
const HEARTBEAT_MILLISECONDS = 5000;

/** Apollo's protocol for subscriptions over HTTP, for a client that names `subscriptionSpec`. */
export function useMultipartSubscriptions(): Plugin {
  return {
    onResultProcess(payload) {
      const { result, resultProcessor, serverContext } = payload;
      const { exchange } = ownContext(serverContext);
      if (!exchange.accepted.multipartSubscription) return;
      if (Symbol.asyncIterator in result && exchange.operationType === 'subscription')
        payload.setResultProcessor(
          (events, api) => respond(events as AsyncIterable<ExecutionResult>, api),
          'multipart/mixed',
        );
      // Yoga would answer a subscription that cannot start with an empty 406.
      else if (!resultProcessor) payload.setResultProcessor(processRegularResult, 'application/json');
    },
  };
}

function respond(events: AsyncIterable<ExecutionResult>, api: FetchAPI): Response {
  const chunks = chunksOf(events[Symbol.asyncIterator](), api);
  const body = new api.ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(Buffer.from(value));
    },
    async cancel() {
      await chunks.return();
    },
  });
  return new api.Response(body, { headers: { 'content-type': CONTENT_TYPE } });
}

async function* chunksOf(events: AsyncIterator<ExecutionResult>, api: FetchAPI): AsyncGenerator<string, void> {
  const partOf = (json: string): string => `\r\nContent-Type: application/json\r\n\r\n${json}${BOUNDARY}`;
  try {
    // The headers go out with it, and tell the client that changes are now reported.
    yield BOUNDARY;
    for (;;) {
      const next = events.next();
      for (const hasSettled = watch(next); !(await hasSettled());) yield partOf('{}');
      const step = await next;
      if (step.done) break;
      // Yoga's own writing leaves out what is internal, and keeps what plugins add.
      const json = await processRegularResult(step.value, api, 'application/json').text();
      // A result without data ends the subscription, and the protocol has such errors beside the payload.
      const isFatal = !('data' in step.value) && step.value.errors !== undefined;
      yield partOf(isFatal ? `{"payload":null,${json.slice(1)}` : `{"payload":${json}}`);
    }
    yield '--\r\n';
  } finally {
    await events.return?.();
  }
}

/** Each call waits for the promise until the next heartbeat. Racing it anew each time would keep every race in memory. */
function watch(promise: Promise<unknown>): () => Promise<boolean> {
  let [isSettled, wake] = [false, (): void => undefined];
  const settle = (): void => {
    isSettled = true;
    wake();
  };
  promise.then(settle, settle);
  return async () => {
    let timer: NodeJS.Timeout | undefined;
    if (!isSettled)
      await new Promise<void>((resolve) => (timer = setTimeout((wake = resolve), HEARTBEAT_MILLISECONDS)));
    clearTimeout(timer);
    return isSettled;
  };
}
