import { assertObjectType, getVariableValues, locatedError, OperationTypeNode, type GraphQLError } from 'graphql';
import type { Context } from '../operation.js';
import { Part } from './part.js';
import { emptyObject, Place } from './place.js';
import { planSelection, type SelectionPlan } from './plan.js';
import { fragmentsOf, type OperationRequest } from './request.js';

const MOST_VARIABLE_ERRORS = 20;

/** The first part of the answer to a valid document, or the errors that keep it from starting. */
export async function executeRoot(
  { schema, document, definition, variableValues, rootValue }: OperationRequest,
  context: Context,
): Promise<Part | readonly GraphQLError[]> {
  const { coerced, errors } = getVariableValues(schema, definition.variableDefinitions ?? [], variableValues ?? {}, {
    maxErrors: MOST_VARIABLE_ERRORS,
  });
  if (errors) return errors;

  const fragments = Object.fromEntries(fragmentsOf(document));
  const info = { schema, fragments, rootValue, operation: definition, variableValues: coerced };
  let selection: SelectionPlan;
  try {
    selection = planSelection(info, assertObjectType(schema.getRootType(definition.operation)), [
      definition.selectionSet,
    ]);
  } catch (error) {
    return [locatedError(error, definition)];
  }

  const part = new Part(context, new Place(emptyObject(), undefined, '', true, 0));
  if (definition.operation !== OperationTypeNode.MUTATION) return part.fillFields(selection, rootValue);
  for (const field of selection.fields) {
    if (!part.root.isVoid) await part.fillFields({ fields: [field], deferred: [] }, rootValue);
  }
  return part;
}
