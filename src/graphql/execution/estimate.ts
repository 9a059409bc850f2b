import {
  getNamedType,
  getNullableType,
  isInterfaceType,
  isLeafType,
  isListType,
  isObjectType,
  Kind,
  valueFromASTUntyped,
  type DirectiveNode,
  type FieldNode,
  type GraphQLNamedType,
  type OperationDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';
import { DEFAULT_PAGE_SIZE, LARGEST_PAGE_SIZE } from '../page.js';
import { fragmentsOf, type OperationRequest } from './request.js';

/** For a list whose length the query does not give, such as a tree's entries. Its true length counts as it runs. */
const ASSUMED_LIST_LENGTH = 8;

/** Connections that are short whatever their page size. */
const SHORT_CONNECTIONS = new Set(['parents', 'authors']);

/** The list arguments that have one answer for each item. */
const KEY_ARGUMENTS = ['ids', 'expressions', 'representations'];

export interface Estimate {
  /** How many values the answer, or one part of it, may have: nested page sizes multiply. */
  readonly cost: number;
  /** Whether a @defer or a @stream is in effect. */
  readonly hasParts: boolean;
}

/** For a valid document, before it runs. */
export function estimate(
  { schema, document, variableValues }: OperationRequest,
  definition: OperationDefinitionNode,
): Estimate {
  const fragments = fragmentsOf(document);
  const variables = { ...variableValues };
  for (const { variable, defaultValue } of definition.variableDefinitions ?? []) {
    if (defaultValue && !(variable.name.value in variables))
      variables[variable.name.value] = valueFromASTUntyped(defaultValue);
  }
  let hasParts = false;

  const argumentOf = (node: FieldNode | DirectiveNode, name: string): unknown => {
    const argument = node.arguments?.find((candidate) => candidate.name.value === name);
    return argument && valueFromASTUntyped(argument.value, variables);
  };
  const directiveOf = ({ directives }: SelectionNode, name: string): DirectiveNode | undefined =>
    directives?.find((directive) => directive.name.value === name && argumentOf(directive, 'if') !== false);

  const pageSizeOf = (field: FieldNode): number => {
    const sizes = [argumentOf(field, 'first'), argumentOf(field, 'last')].filter((size) => typeof size === 'number');
    const size = sizes.length === 0 ? DEFAULT_PAGE_SIZE : Math.min(...sizes);
    // A size out of range is that field's error, and costs nothing.
    return size < 0 || size > LARGEST_PAGE_SIZE ? 0 : size;
  };

  const lengthOf = (field: FieldNode, connection: FieldNode | undefined): number => {
    const stream = directiveOf(field, 'stream');
    if (!connection) {
      const keys = KEY_ARGUMENTS.map((name) => argumentOf(field, name)).find((value) => value !== undefined);
      return keys === undefined ? ASSUMED_LIST_LENGTH : [keys].flat().length;
    }
    const pageSize = field.name.value === 'all' ? LARGEST_PAGE_SIZE : pageSizeOf(connection);
    // A part of a stream can be as small as one item.
    const length = stream ? Math.min(pageSize, Math.max(1, Number(argumentOf(stream, 'initialCount')) || 0)) : pageSize;
    return SHORT_CONNECTIONS.has(connection.name.value) ? Math.min(length, ASSUMED_LIST_LENGTH) : length;
  };

  const costOf = (
    set: SelectionSetNode | undefined,
    parent: GraphQLNamedType | null | undefined,
    connection: FieldNode | undefined,
  ): number => {
    let cost = 0;
    for (const selection of set?.selections ?? []) {
      hasParts ||= (directiveOf(selection, 'defer') ?? directiveOf(selection, 'stream')) !== undefined;
      if (selection.kind !== Kind.FIELD) {
        const fragment = selection.kind === Kind.FRAGMENT_SPREAD ? fragments.get(selection.name.value) : selection;
        const type = fragment?.typeCondition ? schema.getType(fragment.typeCondition.name.value) : parent;
        cost += costOf(fragment?.selectionSet, type, connection);
        continue;
      }
      const type =
        isObjectType(parent) || isInterfaceType(parent) ? parent.getFields()[selection.name.value]?.type : undefined;
      const named = getNamedType(type);
      const each =
        1 + costOf(selection.selectionSet, named, named?.name.endsWith('Connection') ? selection : undefined);
      cost += isListType(getNullableType(type)) && !isLeafType(named) ? each * lengthOf(selection, connection) : each;
    }
    return cost;
  };

  const cost = costOf(definition.selectionSet, schema.getRootType(definition.operation), undefined);
  return { cost, hasParts };
}
