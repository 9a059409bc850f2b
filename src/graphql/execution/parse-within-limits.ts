import {
  GraphQLError,
  Kind,
  parse,
  type DirectiveNode,
  type DocumentNode,
  type FieldNode,
  type SelectionSetNode,
  type Source,
  type TypeNode,
  type ValueNode,
} from 'graphql';
import { refusal } from '../errors.js';
import type { ShapeLimits } from '../limits.js';
import { detachLocations } from './locations.js';
import { fragmentsOf } from './request.js';

/** Fragments that spread each other twice over can stand for billions of fields. */
const EXPANDED_SIZE_A_TOKEN = 5;

/** Comparing or copying this much of a string takes as long as a step over a field. */
const CHARACTERS_A_STEP = 256;

/** What a document takes of the limits. */
export interface Shape {
  readonly tokens: number;
  /** In its largest operation. */
  readonly aliases: number;
  /** Its selections, directives and values, with each fragment counted wherever it is spread. */
  readonly expandedSize: number;
}

const shapes = new WeakMap<DocumentNode, Shape>();

/** Parses a request, and refuses one whose very shape would make validation or execution slow. */
export function parseWithinLimits(source: string | Source, limits: ShapeLimits): DocumentNode {
  try {
    const document = parse(source, { maxLexicalTokens: limits.maxTokens });
    shapeOf(document, limits);
    detachLocations(document);
    return document;
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep(limits);
    if (!(error instanceof GraphQLError && /^Syntax Error: Document contains more/.test(error.message))) throw error;
    throw exceeded(`The query has more than ${limits.maxTokens} tokens. Put long lists in variables.`);
  }
}

/** Throws if the document is over a limit. */
export function shapeOf(document: DocumentNode, limits: ShapeLimits): Shape {
  let shape = shapes.get(document);
  if (!shape) shapes.set(document, (shape = measure(document, limits)));
  return shape;
}

export function largestExpandedSize({ maxTokens }: ShapeLimits): number {
  return maxTokens * EXPANDED_SIZE_A_TOKEN;
}

/** The same limits on lists and nesting as hold for the values in the query's text. */
export function checkVariables(value: unknown, limits: ShapeLimits, depth = 0): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth > limits.maxDepth) throw tooDeep(limits);
  if (Array.isArray(value)) checkListLength(value, limits);
  for (const child of Array.isArray(value) ? value : Object.values(value)) checkVariables(child, limits, depth + 1);
}

/** Walks each definition with its fragments spread out. Unknown fragments and cycles are left for validation to report. */
function measure({ definitions, tokenCount = 0 }: DocumentNode, limits: ShapeLimits): Shape {
  const fragments = fragmentsOf({ definitions });
  const entered = new Set<string>();
  const largest = largestExpandedSize(limits);
  let [expandedSize, aliases, mostAliases] = [0, 0, 0];

  const step = (count = 1): void => {
    if ((expandedSize += count) > largest) throw tooRepetitive();
  };

  const walkValue = (node: ValueNode | TypeNode, depth: number): void => {
    if (node.kind === Kind.NON_NULL_TYPE) {
      walkValue(node.type, depth);
      return;
    }
    step(node.kind === Kind.STRING ? 1 + Math.floor(node.value.length / CHARACTERS_A_STEP) : 1);
    if (node.kind !== Kind.OBJECT && node.kind !== Kind.LIST && node.kind !== Kind.LIST_TYPE) return;
    if (depth > limits.maxDepth) throw tooDeep(limits);
    if (node.kind === Kind.LIST_TYPE) {
      walkValue(node.type, depth + 1);
      return;
    }
    if (node.kind === Kind.LIST) checkListLength(node.values, limits);
    for (const value of node.kind === Kind.LIST ? node.values : node.fields.map(({ value }) => value))
      walkValue(value, depth + 1);
  };

  const walkInputs = (node: Partial<Pick<FieldNode, 'arguments' | 'directives'>> | DirectiveNode): void => {
    step();
    if ('arguments' in node) for (const { value } of node.arguments ?? []) walkValue(value, 1);
    if ('directives' in node) node.directives?.forEach(walkInputs);
  };

  const walk = (set: SelectionSetNode | undefined, depth: number): void => {
    if (!set) return;
    if (depth > limits.maxDepth) throw tooDeep(limits);
    for (const selection of set.selections) {
      walkInputs(selection);
      if (selection.kind === Kind.FIELD) {
        if (selection.alias && ++aliases > limits.maxAliases)
          throw exceeded(`The query has more than ${limits.maxAliases} aliases.`);
        walk(selection.selectionSet, depth + 1);
      } else if (selection.kind === Kind.INLINE_FRAGMENT) {
        walk(selection.selectionSet, depth);
      } else if (!entered.has(selection.name.value)) {
        const fragment = fragments.get(selection.name.value);
        entered.add(selection.name.value);
        fragment?.directives?.forEach(walkInputs);
        walk(fragment?.selectionSet, depth);
        entered.delete(selection.name.value);
      }
    }
  };

  for (const definition of definitions) {
    if (!('selectionSet' in definition)) continue;
    aliases = 0;
    walkInputs(definition);
    for (const variable of definition.kind === Kind.OPERATION_DEFINITION
      ? (definition.variableDefinitions ?? [])
      : []) {
      walkInputs(variable);
      walkValue(variable.type, 1);
      if (variable.defaultValue) walkValue(variable.defaultValue, 1);
    }
    walk(definition.selectionSet, 1);
    mostAliases = Math.max(mostAliases, aliases);
  }
  return { tokens: tokenCount, aliases: mostAliases, expandedSize };
}

export function tooRepetitive(): GraphQLError {
  return exceeded('The query repeats fields or fragments too often.');
}

function checkListLength({ length }: readonly unknown[], { maxListLength }: ShapeLimits): void {
  if (length > maxListLength)
    throw exceeded(`An argument is a list of ${length} items, over the limit of ${maxListLength}.`);
}

function tooDeep({ maxDepth }: ShapeLimits): GraphQLError {
  return exceeded(`The query is nested more than ${maxDepth} levels deep.`);
}

function exceeded(message: string): GraphQLError {
  return refusal('LIMIT_EXCEEDED', message);
}
