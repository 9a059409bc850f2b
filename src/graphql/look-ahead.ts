import {
  getArgumentValues,
  getDirectiveValues,
  getNamedType,
  GraphQLIncludeDirective,
  GraphQLSkipDirective,
  isObjectType,
  Kind,
  type FieldNode,
  type GraphQLField,
  type GraphQLResolveInfo,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';

/** The arguments of each selected field that lies at one of these paths of names below the one being resolved. */
export function argumentsBelow(info: GraphQLResolveInfo, paths: readonly (readonly string[])[]): object[] {
  return paths.flatMap((path) => {
    let nodes = info.fieldNodes;
    let field: GraphQLField<unknown, unknown> | undefined;
    for (const name of path) {
      nodes = fieldsNamed(info, nodes, name);
      if (nodes.length === 0) return [];
      const type = getNamedType(field?.type ?? info.returnType);
      field = isObjectType(type) ? type.getFields()[name] : undefined;
    }
    return nodes.flatMap((node) => (field ? [getArgumentValues(field, node, info.variableValues)] : []));
  });
}

function fieldsNamed(info: GraphQLResolveInfo, parents: readonly FieldNode[], name: string): FieldNode[] {
  const found: FieldNode[] = [];
  // A set visits what is added on the way, and each fragment once.
  const sets = new Set<SelectionSetNode | undefined>(parents.map(({ selectionSet }) => selectionSet));
  for (const set of sets) {
    for (const selection of set?.selections ?? []) {
      if (isLeftOut(info, selection)) continue;
      if (selection.kind === Kind.FRAGMENT_SPREAD) sets.add(info.fragments[selection.name.value]?.selectionSet);
      else if (selection.kind === Kind.INLINE_FRAGMENT) sets.add(selection.selectionSet);
      else if (selection.name.value === name) found.push(selection);
    }
  }
  return found;
}

function isLeftOut({ variableValues }: GraphQLResolveInfo, selection: SelectionNode): boolean {
  return (
    getDirectiveValues(GraphQLSkipDirective, selection, variableValues)?.if === true ||
    getDirectiveValues(GraphQLIncludeDirective, selection, variableValues)?.if === false
  );
}
