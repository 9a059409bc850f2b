import {
  getDirectiveValues,
  isAbstractType,
  Kind,
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type InlineFragmentNode,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';

/** What is the same for every field of one operation. */
export type OperationInfo = Pick<
  GraphQLResolveInfo,
  'schema' | 'fragments' | 'rootValue' | 'operation' | 'variableValues'
>;

export interface CollectedFields {
  /** By response key, in the order of the response. */
  readonly fields: Map<string, [FieldNode, ...FieldNode[]]>;
  readonly deferred: { readonly label: string | undefined; readonly selectionSet: SelectionSetNode }[];
}

/** The specification's CollectFields (section 6.3.2), with the fragments that have @defer set apart. */
export function collectFields(
  info: OperationInfo,
  type: GraphQLObjectType,
  selectionSets: readonly (SelectionSetNode | undefined)[],
): CollectedFields {
  const collected: CollectedFields = { fields: new Map(), deferred: [] };
  const spread = new Set<InlineFragmentNode | FragmentDefinitionNode>();

  const collect = (selectionSet: SelectionSetNode | undefined): void => {
    for (const node of selectionSet?.selections ?? []) {
      if (directiveArguments(info, node, 'skip')?.if === true) continue;
      if (directiveArguments(info, node, 'include')?.if === false) continue;
      if (node.kind === Kind.FIELD) {
        const key = (node.alias ?? node.name).value;
        if (!collected.fields.get(key)?.push(node)) collected.fields.set(key, [node]);
        continue;
      }
      const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : info.fragments[node.name.value];
      if (!fragment || !appliesTo(info, fragment, type)) continue;
      const defer = directiveArguments(info, node, 'defer');
      if (defer?.if) {
        collected.deferred.push({ label: labelOf(defer), selectionSet: fragment.selectionSet });
      } else if (!spread.has(fragment)) {
        spread.add(fragment);
        collect(fragment.selectionSet);
      }
    }
  };

  selectionSets.forEach(collect);
  return collected;
}

/** Undefined where the node does not have the directive. */
export function directiveArguments(
  { schema, variableValues }: OperationInfo,
  node: SelectionNode,
  name: string,
): Record<string, unknown> | undefined {
  const directive = node.directives?.length ? schema.getDirective(name) : undefined;
  return directive ? getDirectiveValues(directive, node, variableValues) : undefined;
}

export function labelOf({ label }: Record<string, unknown>): string | undefined {
  return typeof label === 'string' ? label : undefined;
}

function appliesTo(
  { schema }: OperationInfo,
  { typeCondition }: InlineFragmentNode | FragmentDefinitionNode,
  type: GraphQLObjectType,
): boolean {
  const condition = typeCondition ? schema.getType(typeCondition.name.value) : type;
  return condition === type || (isAbstractType(condition) && schema.isSubType(condition, type));
}
