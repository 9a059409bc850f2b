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
    onResultProcess({ result, resultProcessor, setResultProcessor, serverContext }) {
      const { exchange } = ownContext(serverContext);
      if (!exchange.accepted.multipartSubscription) return;
      if (Symbol.asyncIterator in result && exchange.operationType === 'subscription')
        setResultProcessor((events, api) => respond(events as AsyncIterable<ExecutionResult>, api), 'multipart/mixed');
      // Yoga would answer a subscription that cannot start with an empty 406.
      else if (!resultProcessor) setResultProcessor(processRegularResult, 'application/json');
    },
  };
}

function respond(results: AsyncIterable<ExecutionResult>, api: FetchAPI): Response {
  const events = results[Symbol.asyncIterator]();
  const partOf = (json: string): Buffer => Buffer.from(`\r\nContent-Type: application/json\r\n\r\n${json}${BOUNDARY}`);
  let timer: NodeJS.Timeout | undefined;

  const body = new api.ReadableStream<Uint8Array>({
    start(controller) {
      // The headers go out with it, and tell the client that changes are now reported.
      controller.enqueue(Buffer.from(BOUNDARY));
    },
    async pull(controller) {
      timer = setInterval(() => controller.enqueue(partOf('{}')), HEARTBEAT_MILLISECONDS);
      const step = await events.next().finally(() => clearInterval(timer));
      if (step.done) {
        controller.enqueue(Buffer.from('--\r\n'));
        controller.close();
        return;
      }
      // Yoga's own writing leaves out what is internal, and keeps what plugins add.
      const json = await processRegularResult(step.value, api, 'application/json').text();
      // A result without data ends the subscription, and the protocol has such errors beside the payload.
      const isFatal = !('data' in step.value) && step.value.errors !== undefined;
      controller.enqueue(partOf(isFatal ? `{"payload":null,${json.slice(1)}` : `{"payload":${json}}`));
    },
    async cancel() {
      clearInterval(timer);
      await events.return?.();
    },
  });
  return new api.Response(body, { headers: { 'content-type': CONTENT_TYPE } });
}
