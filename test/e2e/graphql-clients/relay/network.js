import { meros } from 'meros/browser';
import { Network, Observable } from 'relay-runtime';

/** Relay takes each fragment and each item as a payload of its own, and is told which payload is the last. */
function payloadsOf({ incremental = [], hasNext, ...first }) {
  if (!hasNext) return [{ data: null, ...first, extensions: { is_final: true } }];
  if ('data' in first) return [first];
  return incremental.flatMap(({ items, path, ...rest }) =>
    items === undefined
      ? { path, ...rest }
      : (items ?? [null]).map((data, index) => ({ data, path: path.with(-1, path.at(-1) + index), ...rest })),
  );
}

export function createNetwork(url, headers) {
  return Network.create(({ text: query }, variables) =>
    Observable.create((sink) => {
      const controller = new AbortController();
      const read = async () => {
        const response = await fetch(url, {
          method: 'POST',
          headers: { accept: 'application/json, multipart/mixed', 'content-type': 'application/json', ...headers },
          body: JSON.stringify({ query, variables }),
          signal: controller.signal,
        });
        const parts = await meros(response);
        if (parts instanceof Response) sink.next(await parts.json());
        else for await (const { body } of parts) sink.next(payloadsOf(body));
      };
      read().then(sink.complete, sink.error);
      return () => controller.abort();
    }),
  );
}
