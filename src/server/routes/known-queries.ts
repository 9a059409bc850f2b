import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { GraphQLError, Kind, OperationTypeNode, type DocumentNode, type GraphQLSchema } from 'graphql';
import type { ResultPart } from '../../graphql/execution/execute-operation.js';
import { checkVariables } from '../../graphql/execution/parse-within-limits.js';
import { pickOperation } from '../../graphql/execution/request.js';
import type { Exchange } from '../exchange.js';
import type { ServerContext } from '../plugins/context.js';
import type { PersistedQueries } from '../persisted-queries.js';
import { noteErrors, type OperationRunner } from '../run-operation.js';
import { sendLargeJson, sendText } from '../send.js';
import type { Settings } from '../settings.js';
import { textCache } from '../text-cache.js';

const PARAMETERS = new Set(['query', 'variables', 'operationName', 'extensions']);

/**
 * Runs a query without Yoga, if Yoga has already accepted its text and its headers: doing so inside Yoga's hooks costs a
 * third of the throughput. It refuses nothing: whatever is unusual or wrong is left to Yoga. No answer is kept.
 */
export class KnownQueries {
  readonly #documents = textCache<DocumentNode>();
  readonly #responseHeaders = textCache<OutgoingHttpHeaders>();

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly run: OperationRunner,
    private readonly persisted: PersistedQueries,
    private readonly settings: Settings,
  ) {}

  /** From a request that Yoga has answered with 200 and these headers. */
  learn({ request, document }: Exchange, headers: Readonly<Record<string, string>>): void {
    const text = document?.loc?.source.body;
    const isJson =
      request.headers['content-type']?.startsWith('application/json') && headers['content-type']?.includes('json');
    if (!document || text === undefined || request.method !== 'POST' || !isJson) return;
    const hasOnlyQueries = document.definitions.every(
      (definition) => definition.kind !== Kind.OPERATION_DEFINITION || definition.operation === OperationTypeNode.QUERY,
    );
    // A name that merely looks like one of these directives costs only the shortcut.
    if (!hasOnlyQueries || (text.includes('@') && /\b(?:defer|stream)\b/.test(text))) return;
    this.#documents.set(text, document);
    this.#responseHeaders.set(negotiationOf(request), headers);
  }

  /** False if the request is left to Yoga. */
  async answer(body: string, context: ServerContext & { exchange: Exchange }): Promise<boolean> {
    const { exchange } = context;
    const headers = this.#responseHeaders.get(negotiationOf(exchange.request));
    const result = headers && (await this.#execute(body, context));
    if (!result || !('data' in result)) return false;
    noteErrors(exchange, result);
    if (exchange.isLarge) await sendLargeJson(exchange, headers, result, this.settings);
    else await sendText(exchange, 200, headers, JSON.stringify(result), this.settings);
    return true;
  }

  async #execute(body: string, context: ServerContext): Promise<ResultPart | undefined> {
    try {
      const parameters: unknown = JSON.parse(body);
      if (!isRecord(parameters) || !Object.keys(parameters).every((name) => PARAMETERS.has(name))) return undefined;
      const { variables: variableValues, operationName, extensions } = parameters;
      const query = extensions ? this.persisted.resolve(parameters.query, extensions) : parameters.query;
      const document = typeof query === 'string' ? this.#documents.get(query) : undefined;
      if (!document || !(operationName == null || typeof operationName === 'string')) return undefined;
      if (!(variableValues == null || isRecord(variableValues)) || !isRecord(extensions ?? {})) return undefined;
      checkVariables(variableValues, this.settings);
      const definition = pickOperation(document, operationName);
      return (await this.run({ schema: this.schema, document, definition, variableValues }, context)) as ResultPart;
    } catch (error) {
      if (error instanceof SyntaxError || error instanceof GraphQLError) return undefined;
      throw error;
    }
  }
}

function negotiationOf({ headers }: IncomingMessage): string {
  return `${headers.accept ?? '*/*'}\n${headers['content-type'] ?? ''}\n${headers['content-encoding'] ?? ''}`;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
