import { afterFile } from '../../support/cleanup.js';

/** Sends an operation for server-sent events. Each call of the result waits for the next one. */
export async function openEvents(client, query, variables) {
  const controller = new AbortController();
  afterFile(() => controller.abort());
  const response = await client.post(query, variables, {
    headers: { accept: 'text/event-stream' },
    signal: controller.signal,
  });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = '';
  return async () => {
    for (;;) {
      const found = /^data: (.+)\n/m.exec(text);
      if (found) {
        text = text.slice(found.index + found[0].length);
        return JSON.parse(found[1]);
      }
      const { done, value } = await reader.read();
      if (done) return undefined;
      text += value;
    }
  };
}

/** Every item of a query that streams `repository.refs.all`. */
export async function streamRefs(client, query) {
  const next = await openEvents(client, query);
  const refs = (await next()).data.repository.refs.all;
  for (let part; (part = await next());) refs.push(...(part.incremental ?? []).flatMap(({ items }) => items));
  return refs;
}
