import type { OutgoingHttpHeaders } from 'node:http';
import type { FormattedExecutionResult } from 'graphql';
import type { ErrorCode } from '../../../git/runtime/errors.js';
import type { Operation } from '../../../graphql/operation.js';
import { baseUrl } from '../../../graphql/urls.js';
import type { Exchange } from '../../exchange.js';
import { HttpError } from '../../http-error.js';
import { sendLargeJson, sendText } from '../../send.js';
import type { Settings } from '../../settings.js';

export const JSON_HEADERS: OutgoingHttpHeaders = {
  'content-type': 'application/json; charset=utf-8',
  'cache-control': 'no-store',
};

const STATUSES: Partial<Record<string, number>> = {
  UNAUTHENTICATED: 401,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  STALE_DATA: 409,
  LOCKED: 409,
  BAD_USER_INPUT: 422,
  AMBIGUOUS_OBJECT: 422,
  LIMIT_EXCEEDED: 422,
  OVERLOADED: 503,
  TIMEOUT: 503,
} satisfies Partial<Record<ErrorCode, number>>;

export type Execute = (query: string, variables: object) => Promise<FormattedExecutionResult & { status: number }>;

/**
 * One call of a REST route. Whatever has a name is looked up or changed by a GraphQL operation, which passes the
 * plugins, checks and limits of any other. Only an object whose oid that gave is read directly, as `/raw` reads it.
 */
export class RestRequest {
  readonly search: URLSearchParams;
  readonly nameWithOwner: string;

  constructor(
    private readonly operationName: string,
    readonly exchange: Exchange,
    readonly operation: Operation,
    readonly settings: Settings,
    /** The named parts of the path, decoded. */
    readonly parameters: Readonly<Partial<Record<string, string>>>,
    readonly body: unknown,
    private readonly execute: Execute,
  ) {
    const { owner, name = '' } = parameters;
    this.search = new URLSearchParams(exchange.search);
    this.nameWithOwner = owner ? `${owner}/${name}` : name;
  }

  /** The repository's URL in this API. */
  get url(): string {
    const { owner = '', name = '' } = this.parameters;
    return `${baseUrl(this.operation)}/api/v3/repos/${encodeURIComponent(owner)}/${encodeURIComponent(name)}`;
  }

  /** The data of an operation, whose `text` starts after its name. Its first error ends the request. */
  async ask<Data>(type: 'query' | 'mutation', text: string, variables: object = {}): Promise<Data> {
    const query = `${type} ${this.operationName}${text}`;
    const { status, data, errors: [error] = [] } = await this.execute(query, variables);
    if (!error && data) return data as Data;
    const code = (error?.extensions?.code ?? 'INTERNAL_SERVER_ERROR') as HttpError['code'];
    if (code === 'NOT_FOUND' && type === 'query') throw notFound();
    const message = error?.message ?? 'The operation gave no data.';
    throw new HttpError(status >= 400 ? status : (STATUSES[code] ?? 500), code, message);
  }

  /** Fields of the repository. Each variable is a `String!`. */
  async select<Data>(fields: string, variables: Readonly<Record<string, string>> = {}): Promise<Data> {
    const all = { repository: this.nameWithOwner, ...variables };
    const declared = Object.keys(all).map((name) => `$${name}: String!`);
    const text = `(${declared.join(', ')}) { repository(name: $repository) { ${fields} } }`;
    return (await this.ask<{ repository: Data }>('query', text, all)).repository;
  }

  /** Whether `Accept` names one of GitHub's media types, such as `application/vnd.github.v3.raw`. */
  wants(form: 'raw' | 'object'): boolean {
    return new RegExp(`application/vnd\\.github(?:\\.v3)?\\.${form}\\b`, 'i').test(
      this.exchange.request.headers.accept ?? '',
    );
  }

  send(body: object, status = 200): Promise<void> {
    return sendText(this.exchange, status, JSON_HEADERS, JSON.stringify(body), this.settings);
  }

  /** For a list whose length the repository decides. */
  sendLong(body: object): Promise<void> {
    return sendLargeJson(this.exchange, JSON_HEADERS, body, this.settings);
  }

  sendNothing(): void {
    this.exchange.response.writeHead(204, { 'cache-control': 'no-store' }).end();
  }
}

export function notFound(message = 'Not Found'): HttpError {
  return new HttpError(404, 'NOT_FOUND', message);
}

export function unprocessable(message: string): HttpError {
  return new HttpError(422, 'BAD_USER_INPUT', message);
}

/** GitHub's clients tell an empty repository by this status, where they read Git's data. */
export function notFoundIn({ isEmpty }: { readonly isEmpty: boolean }): HttpError {
  return isEmpty ? new HttpError(409, 'NOT_FOUND', 'Git Repository is empty.') : notFound();
}
