import type { FormattedExecutionResult } from 'graphql';
import { Operation, type Services } from '../../../graphql/operation.js';
import type { Caller } from '../../authenticate.js';
import type { Exchange } from '../../exchange.js';
import type { Gate } from '../../gate.js';
import { HttpError } from '../../http-error.js';
import { readBody } from '../../read-body.js';
import type { Settings } from '../../settings.js';
import type { GraphqlRoute } from '../graphql.js';
import { getContents } from './contents.js';
import { getBlob, getTree } from './objects.js';
import { createRef, deleteRef, getBranch, getRef, getRefs, updateRef } from './refs.js';
import { checkCollaborator, getRepository, getUser } from './repository.js';
import { RestRequest } from './request.js';

type Handler = (request: RestRequest) => Promise<void>;

interface Resource {
  /** Its operations are called so in the log and for plugins. */
  readonly name: string;
  readonly path: RegExp;
  readonly methods: Readonly<Partial<Record<string, Handler>>>;
  readonly gate: 'requests' | 'downloads';
}

/** A repository at the top of a served folder has the empty owner. */
const REPOSITORY = '/repos/(?<owner>[^/]*)/(?<name>[^/]+)';

function resource(
  name: string,
  path: string,
  methods: Resource['methods'],
  gate: Resource['gate'] = 'requests',
): Resource {
  return {
    name: `Rest${name}`,
    path: new RegExp(`^${path}/?$`),
    methods: methods.GET ? { HEAD: methods.GET, ...methods } : methods,
    gate,
  };
}

/** The routes of GitHub's REST API that its GraphQL clients mix in. */
const RESOURCES = [
  resource('User', '/user', { GET: getUser }),
  resource('Repository', REPOSITORY, { GET: getRepository }),
  resource('Collaborator', `${REPOSITORY}/collaborators/(?<login>[^/]+)`, { GET: checkCollaborator }),
  resource('Branch', `${REPOSITORY}/branches/(?<branch>.+?)`, { GET: getBranch }),
  resource('Contents', `${REPOSITORY}/contents(?:/(?<path>.*?))?`, { GET: getContents }, 'downloads'),
  resource('Blob', `${REPOSITORY}/git/blobs/(?<oid>[^/]+)`, { GET: getBlob }, 'downloads'),
  resource('Tree', `${REPOSITORY}/git/trees/(?<expression>.+?)`, { GET: getTree }),
  resource('Ref', `${REPOSITORY}/git/ref/(?<ref>.+?)`, { GET: getRef }),
  resource('Ref', `${REPOSITORY}/git/refs`, { POST: createRef }),
  resource('Ref', `${REPOSITORY}/git/refs/(?<ref>.+)`, { GET: getRefs, PATCH: updateRef, DELETE: deleteRef }),
];

/** The methods of a path below `/api/v3`; undefined if there is nothing. */
export function restMethods(path: string): string[] | undefined {
  const found = RESOURCES.find((candidate) => candidate.path.test(path));
  return found && Object.keys(found.methods);
}

export interface RestParts {
  readonly settings: Settings;
  readonly services: Services;
  readonly graphql: GraphqlRoute;
  readonly gates: Readonly<Record<Resource['gate'], Gate>>;
}

/** For a path and a method that `restMethods` has admitted. */
export async function answerRest(
  exchange: Exchange,
  path: string,
  caller: Caller,
  { settings, services, graphql, gates }: RestParts,
): Promise<void> {
  const { method = '' } = exchange.request;
  const found = RESOURCES.find((candidate) => candidate.path.test(path));
  const handle = found?.methods[method];
  if (!found || !handle) throw new Error(`No handler for ${method}.`);
  const parameters = decodeParameters(found.path.exec(path)?.groups ?? {});
  const body =
    method === 'POST' || method === 'PATCH' ? parseBody(await readBody(exchange, settings.maxBodySize)) : undefined;
  await gates[found.gate].enter(exchange);
  const operation = new Operation(services, caller, exchange.signal, exchange);
  await handle(
    new RestRequest(found.name, exchange, operation, settings, parameters, body, async (query, variables) => {
      const reply = await graphql.ask(exchange, caller, JSON.stringify({ query, variables }));
      // A large result is handed over as it is, and not as text.
      const result: unknown = exchange.largeResult ?? (await reply.json().catch(() => ({})));
      exchange.largeResult = undefined;
      return { ...(result as FormattedExecutionResult), status: reply.status };
    }),
  );
}

function decodeParameters(groups: Partial<Record<string, string>>): Record<string, string> {
  try {
    return Object.fromEntries(Object.entries(groups).map(([name, text = '']) => [name, decodeURIComponent(text)]));
  } catch {
    throw new HttpError(400, 'BAD_USER_INPUT', 'The path is not percent-encoded UTF-8.');
  }
}

function parseBody(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new HttpError(400, 'BAD_USER_INPUT', 'Problems parsing JSON');
  }
}
