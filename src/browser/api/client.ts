import { EventSourceParserStream } from 'eventsource-parser/stream';
import type { Document } from './document';
import { ROOT, session, signOut } from './server';

export interface Failure {
  readonly message: string;
  readonly extensions?: { readonly code?: string };
}

/** One damaged object costs one field, so there may be both. */
export interface Answer<Data> {
  readonly data: Data | undefined;
  readonly errors: readonly Failure[];
}

interface Increment {
  readonly path: readonly (string | number)[];
  readonly data?: object | null;
  readonly items?: unknown[] | null;
  readonly errors?: readonly Failure[];
}

interface Part {
  readonly data?: unknown;
  readonly errors?: readonly Failure[];
  readonly incremental?: readonly Increment[];
}

export class RequestError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

/** The answer so far, after each part of one with @defer or @stream, and each event of a subscription. */
export async function* execute<Data, Variables extends object>(
  { text }: Document<Data, Variables>,
  variables: Variables,
  signal?: AbortSignal,
): AsyncGenerator<Answer<Data>> {
  let answer: Answer<Data> = { data: undefined, errors: [] };
  for await (const { data, errors = [], incremental = [] } of parts(text, variables, signal)) {
    if (data !== undefined) answer = { data: (data ?? undefined) as Data | undefined, errors: [] };
    for (const increment of incremental) apply(answer.data, increment);
    yield (answer = {
      data: answer.data,
      errors: [...answer.errors, ...errors, ...incremental.flatMap((one) => one.errors ?? [])],
    });
  }
}

/** The whole answer, which must have no error. */
export async function request<Data, Variables extends object>(
  document: Document<Data, Variables>,
  variables: Variables,
): Promise<Data> {
  let last: Answer<Data> | undefined;
  for await (const answer of execute(document, variables)) last = answer;
  if (last?.data && last.errors.length === 0) return last.data;
  throw new RequestError(last?.errors[0] ?? { message: 'The server gave no answer.' });
}

async function* parts(query: string, variables: object, signal: AbortSignal | undefined): AsyncGenerator<Part> {
  const { token } = session.get();
  // Packgate ignores `?repository=`. A load balancer hashes on it, as in examples/cluster.
  const hint = 'repository' in variables ? `?repository=${encodeURIComponent(String(variables.repository))}` : '';
  const response = await fetch(`${ROOT}graphql${hint}`, {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      accept: 'application/json, text/event-stream',
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: JSON.stringify({ query, variables }),
    signal: signal ?? null,
  });
  if (!response.body || !response.headers.get('content-type')?.startsWith('text/event-stream')) {
    const whole = (await response
      .json()
      .catch(() => ({ errors: [{ message: `The server answered ${response.status}.` }] }))) as Part;
    if (response.status === 401 && token === session.get().token)
      signOut(token ? (whole.errors?.[0]?.message ?? '') : '');
    yield whole;
    return;
  }
  const events = response.body
    .pipeThrough(new TextDecoderStream())
    .pipeThrough(new EventSourceParserStream())
    .getReader();
  // So that a subscriber knows from when on it is told.
  yield {};
  for (let event; !(event = await events.read()).done;)
    if (event.value.data) yield JSON.parse(event.value.data) as Part;
}

function apply(root: unknown, { path, data, items }: Increment): void {
  const at = (keys: Increment['path']): unknown =>
    keys.reduce((value, key) => (value as Record<string, unknown> | null)?.[key], root);
  if (data) Object.assign(at(path) ?? {}, data);
  if (items) (at(path.slice(0, -1)) as unknown[] | null)?.push(...items);
}
