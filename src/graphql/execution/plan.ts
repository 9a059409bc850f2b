import {
  assertObjectType,
  defaultFieldResolver,
  defaultTypeResolver,
  getArgumentValues,
  GraphQLList,
  GraphQLNonNull,
  GraphQLObjectType,
  isLeafType,
  SchemaMetaFieldDef,
  TypeMetaFieldDef,
  TypeNameMetaFieldDef,
  type FieldNode,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type SelectionSetNode,
} from 'graphql';
import { limitExceeded } from '../../git/runtime/errors.js';
import { requireNotNegative } from '../arguments.js';
import { andThen, asMaybePromise, type MaybePromise } from '../maybe-promise.js';
import { LARGEST_PAGE_SIZE } from '../page.js';
import { collectFields, directiveArguments, labelOf, type OperationInfo } from './collect-fields.js';
import { textCounter, type TextCounter } from './counted-text.js';

const META_FIELDS = new Map(
  [SchemaMetaFieldDef, TypeMetaFieldDef, TypeNameMetaFieldDef].map((field) => [field.name, field]),
);

/** Unless the gateway is extended, one object serves every call of a field, and its `path` names only the own key. */
export interface FieldInfo extends GraphQLResolveInfo {
  /** Set on a list that has @stream. */
  readonly stream?: { readonly initialCount: number; readonly label: string | undefined } | undefined;
}

/** What to do with each object of one type at one place in the query. It is worked out once, however many there are. */
export interface SelectionPlan {
  readonly fields: readonly FieldPlan[];
  readonly deferred: readonly { readonly label: string | undefined; readonly selection: SelectionPlan }[];
}

export interface FieldPlan {
  readonly key: string;
  readonly isAliased: boolean;
  readonly resolve: GraphQLFieldResolver<unknown, unknown, unknown>;
  /** Shared by all calls, like the info. */
  readonly args: Readonly<Record<string, unknown>>;
  readonly value: ValuePlan;
}

interface BasePlan {
  readonly info: FieldInfo;
  readonly isNullable: boolean;
}

export interface ListPlan extends BasePlan {
  readonly kind: 'list';
  readonly item: ValuePlan;
}

export interface LeafPlan extends BasePlan {
  readonly kind: 'leaf';
  readonly serialize: (value: unknown) => unknown;
  readonly count: TextCounter | undefined;
}

export interface ObjectPlan extends BasePlan {
  readonly kind: 'object';
  readonly selectionFor: (value: unknown, context: unknown) => MaybePromise<SelectionPlan>;
}

export type ValuePlan = ListPlan | LeafPlan | ObjectPlan;

/** The levels below are planned when a value first reaches them, so that types which never occur cost nothing. */
export function planSelection(
  operation: OperationInfo,
  type: GraphQLObjectType,
  selectionSets: readonly (SelectionSetNode | undefined)[],
): SelectionPlan {
  const { fields, deferred } = collectFields(operation, type, selectionSets);
  return {
    fields: Array.from(fields, ([key, nodes]) => planField(operation, type, key, nodes)),
    deferred: deferred.map(({ label, selectionSet }) => ({
      label,
      selection: planSelection(operation, type, [selectionSet]),
    })),
  };
}

function planField(
  operation: OperationInfo,
  parentType: GraphQLObjectType,
  key: string,
  fieldNodes: readonly [FieldNode, ...FieldNode[]],
): FieldPlan {
  const [node] = fieldNodes;
  const field = META_FIELDS.get(node.name.value) ?? parentType.getFields()[node.name.value];
  if (!field) throw new Error(`${parentType.name}.${node.name.value} has passed validation, but does not exist.`);
  let [resolve, args]: [FieldPlan['resolve'], FieldPlan['args']] = [field.resolve ?? defaultFieldResolver, {}];
  let stream: FieldInfo['stream'];
  try {
    args = argumentsOf(operation, field, node);
    stream = streamOf(operation, node);
  } catch (error) {
    // A bad argument is its field's failure alone.
    resolve = () => error;
  }
  const info: FieldInfo = {
    fieldName: field.name,
    fieldNodes,
    returnType: field.type,
    parentType,
    path: { prev: undefined, key, typename: parentType.name },
    stream,
    schema: operation.schema,
    fragments: operation.fragments,
    rootValue: operation.rootValue,
    operation: operation.operation,
    variableValues: operation.variableValues,
  };
  return { key, isAliased: key !== field.name, resolve, args, value: planValue(info, field.type) };
}

/** GraphQL gives an argument its default only if it is left out. Resolvers may take it that null does the same. */
function argumentsOf(
  { variableValues }: OperationInfo,
  field: GraphQLField<unknown, unknown>,
  node: FieldNode,
): Record<string, unknown> {
  if (field.args.length === 0) return {};
  const args = Object.assign({}, getArgumentValues(field, node, variableValues));
  for (const { name, defaultValue } of field.args) if (defaultValue !== undefined) args[name] ??= defaultValue;
  return args;
}

function streamOf(operation: OperationInfo, node: FieldNode): FieldInfo['stream'] {
  const values = directiveArguments(operation, node, 'stream');
  if (!values?.if) return undefined;
  const initialCount = requireNotNegative(Number(values.initialCount), 'initialCount');
  if (initialCount <= LARGEST_PAGE_SIZE) return { initialCount, label: labelOf(values) };
  throw limitExceeded(`\`initialCount\` is ${initialCount}, but may be at most ${LARGEST_PAGE_SIZE}.`);
}

function planValue(info: FieldInfo, wrapped: GraphQLOutputType): ValuePlan {
  const type = wrapped instanceof GraphQLNonNull ? wrapped.ofType : wrapped;
  const isNullable = type === wrapped;
  if (type instanceof GraphQLList) return { kind: 'list', info, isNullable, item: planValue(info, type.ofType) };

  const planFor = (concrete: unknown): SelectionPlan =>
    planSelection(
      info,
      assertObjectType(concrete),
      info.fieldNodes.map((node) => node.selectionSet),
    );
  if (type instanceof GraphQLObjectType) {
    let selection: SelectionPlan | undefined;
    return { kind: 'object', info, isNullable, selectionFor: () => (selection ??= planFor(type)) };
  }
  if (isLeafType(type)) {
    const count = textCounter(info.parentType, info.fieldName, type);
    return { kind: 'leaf', info, isNullable, serialize: (value) => type.serialize(value), count };
  }

  const byTypeName = new Map<string | undefined, SelectionPlan>();
  const selectionNamed = (name: string | undefined): SelectionPlan => {
    let selection = byTypeName.get(name);
    if (selection) return selection;
    const concrete = info.schema.getType(name ?? '');
    if (!(concrete instanceof GraphQLObjectType && info.schema.isSubType(type, concrete)))
      throw new Error(`${info.parentType.name}.${info.fieldName} gave a ${type.name} of the type ${String(name)}.`);
    byTypeName.set(name, (selection = planFor(concrete)));
    return selection;
  };
  const resolveType = type.resolveType ?? defaultTypeResolver;
  const selectionFor: ObjectPlan['selectionFor'] = (value, context) =>
    andThen(asMaybePromise(resolveType(value, context, info, type)), selectionNamed);
  return { kind: 'object', info, isNullable, selectionFor };
}
