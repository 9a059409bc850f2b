/** The JSON parts of a multipart or an event-stream response, as they come. */
export async function* partsOf(response) {
  const isEventStream = response.headers.get('content-type').startsWith('text/event-stream');
  const pattern = isEventStream ? /^data: (\{.*)\n/m : /^(\{.*)\r\n/m;
  let text = '';
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (!chunk.includes('\n')) continue;
    for (let found; (found = pattern.exec(text)); text = text.slice(found.index + found[0].length)) {
      yield JSON.parse(found[1]);
    }
  }
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Puts an answer together as a client would. It throws if a part comes before the place that it belongs in. */
export function mergeParts([{ data, errors = [] }, ...later]) {
  const merged = { data: structuredClone(data), errors: [...errors] };
  const at = (path) => path.reduce((parent, key) => parent[key], merged.data);
  for (const increment of later.flatMap(({ incremental = [] }) => incremental)) {
    const { path, items, data: fields } = structuredClone({ ...increment, errors: undefined });
    merged.errors.push(...(increment.errors ?? []));
    if (fields) mergeInto(at(path), fields);
    if (items) items.forEach((item, offset) => mergeInto(at(path.slice(0, -1)), { [path.at(-1) + offset]: item }));
  }
  return merged;
}

function mergeInto(target, fields) {
  for (const [key, value] of Object.entries(fields)) {
    if (value && target[key] && typeof value === 'object') mergeInto(target[key], value);
    else target[key] = value;
  }
}

/** Returns once every later change will be reported. */
export async function subscribe(client, query, variables) {
  const controller = new AbortController();
  const response = await client.post(query, variables, {
    headers: { accept: 'text/event-stream' },
    signal: controller.signal,
  });
  const events = partsOf(response);
  return { response, next: async () => (await events.next()).value, close: () => controller.abort() };
}
