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
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';
import { DEFAULT_PAGE_SIZE, LARGEST_PAGE_SIZE } from '../page.js';
import { fragmentsOf, type OperationRequest } from './request.js';

/** For a list without pages that is selected within itself, as a tree's entries may be. */
const RECURSIVE_LIST_LENGTH = 8;

/** Connections that are short whatever their page size. */
const SHORT_CONNECTIONS = new Set(['parents', 'authors']);
const SHORT_CONNECTION_LENGTH = 2;

/** The list arguments that have one answer for each item. */
const KEY_ARGUMENTS = ['ids', 'expressions', 'representations'];

export interface Estimate {
  /** How many values the answer, or one part of it, may have: nested page sizes multiply. */
  readonly cost: number;
  /** Whether a @defer or a @stream is in effect. */
  readonly hasParts: boolean;
}

/**
 * For a valid document, before it runs. A list whose length the query does not give counts as one item, since most are
 * short and the true length counts as it runs. Only where it is selected within itself is it taken to be long.
 */
export function estimate({ schema, document, definition, variableValues }: OperationRequest): Estimate {
  const fragments = fragmentsOf(document);
  const variables = { ...variableValues };
  for (const { variable, defaultValue } of definition.variableDefinitions ?? []) {
    if (defaultValue && !Object.hasOwn(variables, variable.name.value))
      variables[variable.name.value] = valueFromASTUntyped(defaultValue);
  }
  let hasParts = false;

  const argumentOf = (node: FieldNode | DirectiveNode, name: string): unknown => {
    const argument = node.arguments?.find((candidate) => candidate.name.value === name);
    return argument && valueFromASTUntyped(argument.value, variables);
  };
  const directiveOf = ({ directives }: SelectionNode, name: string): DirectiveNode | undefined =>
    directives?.find((directive) => directive.name.value === name && argumentOf(directive, 'if') !== false);

  const isLeftOut = (selection: SelectionNode): boolean =>
    selection.directives?.some((directive) => {
      const [name, condition] = [directive.name.value, argumentOf(directive, 'if')];
      return name === 'skip' ? condition === true : name === 'include' && condition === false;
    }) ?? false;

  const pageSizeOf = (field: FieldNode): number | undefined => {
    const sizes = [argumentOf(field, 'first'), argumentOf(field, 'last')].filter((size) => typeof size === 'number');
    if (sizes.length === 0) return undefined;
    const size = Math.min(...sizes);
    // A size out of range is that field's error, and costs nothing.
    return size < 0 || size > LARGEST_PAGE_SIZE ? 0 : size;
  };

  const lengthOf = (field: FieldNode, connection: FieldNode | undefined, isRecursive: boolean): number => {
    const stream = directiveOf(field, 'stream');
    if (!connection) {
      const keys = KEY_ARGUMENTS.map((name) => argumentOf(field, name)).find((value) => value !== undefined);
      if (keys !== undefined) return [keys].flat().length;
      return isRecursive ? RECURSIVE_LIST_LENGTH : 1;
    }
    const given = field.name.value === 'all' ? undefined : pageSizeOf(connection);
    const pageSize = given ?? (isRecursive ? DEFAULT_PAGE_SIZE : 1);
    // A part of a stream can be as small as one item.
    const length = stream ? Math.min(pageSize, Math.max(1, Number(argumentOf(stream, 'initialCount')) || 0)) : pageSize;
    return SHORT_CONNECTIONS.has(connection.name.value) ? Math.min(length, SHORT_CONNECTION_LENGTH) : length;
  };

  const costOf = (
    set: SelectionSetNode | undefined,
    parent: GraphQLNamedType | null | undefined,
    connection: FieldNode | undefined,
    outerLists: readonly string[],
  ): number => {
    let cost = 0;
    for (const selection of set?.selections ?? []) {
      if (isLeftOut(selection)) continue;
      hasParts ||= (directiveOf(selection, 'defer') ?? directiveOf(selection, 'stream')) !== undefined;
      if (selection.kind !== Kind.FIELD) {
        const fragment = selection.kind === Kind.FRAGMENT_SPREAD ? fragments.get(selection.name.value) : selection;
        const type = fragment?.typeCondition ? schema.getType(fragment.typeCondition.name.value) : parent;
        cost += costOf(fragment?.selectionSet, type, connection, outerLists);
        continue;
      }
      const type =
        isObjectType(parent) || isInterfaceType(parent) ? parent.getFields()[selection.name.value]?.type : undefined;
      const named = getNamedType(type);
      const inner = named?.name.endsWith('Connection') ? selection : undefined;
      if (!isListType(getNullableType(type)) || isLeafType(named)) {
        cost += 1 + costOf(selection.selectionSet, named, inner, outerLists);
        continue;
      }
      const list = `${(connection ?? selection).name.value} ${named?.name}`;
      const each = 1 + costOf(selection.selectionSet, named, inner, [...outerLists, list]);
      cost += each * lengthOf(selection, connection, outerLists.includes(list));
    }
    return cost;
  };

  const cost = costOf(definition.selectionSet, schema.getRootType(definition.operation), undefined, []);
  return { cost, hasParts };
}
