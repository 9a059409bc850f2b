import {
  getOperationAST,
  GraphQLError,
  Kind,
  type DocumentNode,
  type FragmentDefinitionNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from 'graphql';
import { quoted } from '../../git/runtime/errors.js';
import type { PartFormat } from './part-formats.js';

export interface OperationRequest {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  /** The one of the document's operations that is to run. */
  readonly definition: OperationDefinitionNode;
  readonly variableValues?: Readonly<Record<string, unknown>> | null | undefined;
  readonly rootValue?: unknown;
  /** For @defer and @stream. */
  readonly partFormat?: PartFormat | undefined;
}

export function pickOperation(document: DocumentNode, name: string | null | undefined): OperationDefinitionNode {
  const definition = getOperationAST(document, name);
  if (definition) return definition;
  throw new GraphQLError(name ? `There is no operation named ${quoted(name)}.` : 'Give an operationName.', {
    extensions: { code: 'BAD_USER_INPUT' },
  });
}

export function fragmentsOf({ definitions }: Pick<DocumentNode, 'definitions'>): Map<string, FragmentDefinitionNode> {
  return new Map(
    definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION).map((node) => [node.name.value, node]),
  );
}
