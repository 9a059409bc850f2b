import { GraphQLError, parse, validate, type DocumentNode } from 'graphql';
import { executeOperation, type OperationResult } from '../graphql/execution/execute-operation.js';
import { Operation, type Services } from '../graphql/operation.js';
import { createSchema } from '../graphql/schema.js';
import { openAccess } from './authenticate.js';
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
  services: Services,
  signal: AbortSignal,
): Promise<OperationResult> {
  const schema = createSchema(settings);
  let document: DocumentNode;
  let errors: readonly GraphQLError[];
  try {
    document = parse(text);
    errors = validate(schema, document);
  } catch (error) {
    // Validation throws too, for a variable in a directive on a subscription's root field.
    if (!(error instanceof GraphQLError)) throw error;
    return { errors: withCode([error], error.nodes ? 'GRAPHQL_VALIDATION_FAILED' : 'GRAPHQL_PARSE_FAILED') };
  }
  if (errors.length > 0) return { errors: withCode(errors, 'GRAPHQL_VALIDATION_FAILED') };
  return executeOperation(
    { schema, document, variableValues: variables, operationName },
    new Operation(services, openAccess(settings), signal),
  );
}

function withCode(errors: readonly GraphQLError[], code: string): readonly GraphQLError[] {
  for (const { extensions } of errors) extensions.code ??= code;
  return errors;
}
