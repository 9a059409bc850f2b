import {
  coerceInputValue,
  GraphQLObjectType,
  Kind,
  NoUndefinedVariablesRule,
  NoUnusedFragmentsRule,
  parse,
  specifiedRules,
  TypeInfo,
  validate,
  visit,
  visitWithTypeInfo,
  type GraphQLInputType,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { memoizeFor } from '../../git/runtime/memoize.js';
import { hasLaterParts } from '../execution/later-parts.js';
import { Part } from '../execution/part.js';
import { emptyObject, Place } from '../execution/place.js';
import { planSelection } from '../execution/plan.js';
import { pickOperation } from '../execution/request.js';
import type { Context } from '../operation.js';

/** A selection is checked as a fragment that stands alone. */
const RULES = specifiedRules.filter((rule) => rule !== NoUnusedFragmentsRule && rule !== NoUndefinedVariablesRule);

interface Selection {
  readonly type: GraphQLObjectType;
  readonly operation: OperationDefinitionNode;
  /** A variable has the type of the place where it is used. */
  readonly variableTypes: ReadonlyMap<string, GraphQLInputType>;
}

const selectionsOf = memoizeFor<GraphQLSchema, LRUCache<string, Selection>>(() => new LRUCache({ max: 256 }));

/** Runs a selection on one value, as a part of the operation that is running. */
export async function select(
  schema: GraphQLSchema,
  context: Context,
  value: object | undefined,
  text: string,
  variables: Readonly<Record<string, unknown>>,
): Promise<unknown> {
  const typeName = value === undefined ? 'Query' : (value as { __typename?: string }).__typename;
  const [selections, key] = [selectionsOf(schema), `${typeName ?? ''} ${text}`];
  let selection = selections.get(key);
  if (!selection) selections.set(key, (selection = compile(schema, typeName, text)));
  const { type, operation, variableTypes } = selection;

  const variableValues = emptyObject();
  for (const [name, variableType] of variableTypes) {
    const coerced = coerceInputValue(variables[name], variableType);
    if (variables[name] !== undefined) variableValues[name] = coerced;
  }
  const info = { schema, fragments: {}, rootValue: undefined, operation, variableValues };
  const part = new Part(context, new Place(emptyObject(), undefined, '', true, 0));
  await part.fillFields(planSelection(info, type, [operation.selectionSet]), value);
  const [error] = part.errors;
  if (error) throw error.originalError ?? error;
  if (hasLaterParts(part)) throw new Error('A selection cannot use @defer or @stream.');
  return part.value;
}

/** A bad selection is the fault of its extension, so it throws no GraphQLError, which a caller would be shown. */
function compile(schema: GraphQLSchema, typeName: string | undefined, text: string): Selection {
  try {
    const operation = pickOperation(parse(`{${text}\n}`), undefined);
    const [first] = operation.selectionSet.selections;
    const named = first?.kind === Kind.INLINE_FRAGMENT ? first.typeCondition?.name.value : undefined;
    const type = schema.getType(typeName ?? named ?? '');
    if (!(type instanceof GraphQLObjectType)) throw new Error('Name the type of the value, as in "... on Hunk { }".');

    const document = parse(`fragment Selection on ${type.name} {${text}\n}`);
    const [problem] = validate(schema, document, RULES);
    if (problem) throw problem;
    const [typeInfo, variableTypes] = [new TypeInfo(schema), new Map<string, GraphQLInputType>()];
    const Variable = ({ name }: { name: { value: string } }): void => {
      const used = typeInfo.getInputType();
      if (used) variableTypes.set(name.value, used);
    };
    visit(document, visitWithTypeInfo(typeInfo, { Variable }));
    return { type, operation, variableTypes };
  } catch (cause) {
    throw new Error(`The selection ${JSON.stringify(text)} is not valid`, { cause });
  }
}
