import { GraphQLError, parse, validate } from 'graphql';
import type { Logger } from 'pino';
import { loadTrustedKeys } from '../git/objects/signatures/trusted-keys.js';
import { Cancellation, withType } from '../graphql/errors.js';
import { executeOperation, type OperationResult } from '../graphql/execution/execute-operation.js';
import { pickOperation, type OperationRequest } from '../graphql/execution/request.js';
import { createPackgate } from '../graphql/extension/create-packgate.js';
import { Operation } from '../graphql/operation.js';
import { createSchema } from '../graphql/schema.js';
import { openAccess } from './authenticate.js';
import { extendsExecution, type Extensions } from './extensions.js';
import { createServices } from './services.js';
import type { Settings } from './settings.js';

export interface QueryText {
  readonly text: string;
  readonly variables: Readonly<Record<string, unknown>>;
  readonly operationName: string | undefined;
}

/** An operation with no HTTP, for a user who has the files anyway: neither tokens nor limits on shape and time apply. */
export async function runQuery(
  { text, variables, operationName }: QueryText,
  settings: Settings,
  { typeDefs, resolvers }: Extensions,
  logger: Logger,
  onInterrupt: (cancel: () => void) => void,
): Promise<OperationResult> {
  const services = createServices(settings, logger);
  services.registry.survey();
  await loadTrustedKeys(services.keyFiles);
  const schema = createSchema({
    nodeFields: settings.nodeFields,
    fetchesLazily: services.fetchesLazily,
    typeDefs,
    resolvers,
  });
  let request: OperationRequest;
  try {
    const document = parse(text);
    const errors = validate(schema, document);
    if (errors.length > 0) return { errors: withCode(errors, 'GRAPHQL_VALIDATION_FAILED') };
    request = { schema, document, definition: pickOperation(document, operationName), variableValues: variables };
  } catch (error) {
    // Validation throws too, for a variable in a directive on a subscription's root field.
    if (!(error instanceof GraphQLError)) throw error;
    return { errors: withCode([error], error.nodes ? 'GRAPHQL_VALIDATION_FAILED' : 'GRAPHQL_PARSE_FAILED') };
  }

  const controller = new AbortController();
  onInterrupt(() => controller.abort(new Cancellation('TIMEOUT', 'Interrupted.')));
  // With no request, URLs lead to where `serve` would listen.
  const visit = { origin: `http://localhost:${settings.port}`, followsGitHub: false };
  const operation = new Operation(services, openAccess(settings), controller.signal, visit);
  const context = { operation, isExtended: extendsExecution({ typeDefs, resolvers }) };
  return executeOperation(request, Object.assign(context, { packgate: createPackgate(schema, context) }));
}

function withCode(errors: readonly GraphQLError[], code: string): readonly GraphQLError[] {
  for (const { extensions } of errors) extensions.code ??= code;
  return errors.map(withType);
}
