import { GraphQLError, Kind, parse, visit, type DocumentNode, type SelectionSetNode, type Source } from 'graphql';
import { refusal } from '../errors.js';
import type { ShapeLimits } from '../limits.js';
import { fragmentsOf } from './request.js';

/** Fragments that spread each other twice over can stand for billions of fields. */
const EXPANDED_SELECTIONS_A_TOKEN = 10;

/** Validation compares every two selections that fill the same place in the response. */
const COMPARISONS_A_TOKEN = 20;

/** Parses a request, and refuses one whose very shape would make validation or execution slow. */
export function parseWithinLimits(source: string | Source, limits: ShapeLimits): DocumentNode {
  try {
    const document = parse(source, { maxLexicalTokens: limits.maxTokens });
    checkLiterals(document, limits);
    checkSelections(document, limits);
    return document;
  } catch (error) {
    if (error instanceof RangeError) throw tooDeep(limits);
    if (!(error instanceof GraphQLError && /^Syntax Error: Document contains more/.test(error.message))) throw error;
    throw exceeded(`The query has more than ${limits.maxTokens} tokens. Put long lists in variables.`);
  }
}

/** The same limits on lists and nesting as hold for the values in the query's text. */
export function checkVariables(value: unknown, limits: ShapeLimits, depth = 0): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth > limits.maxDepth) throw tooDeep(limits);
  if (Array.isArray(value)) checkListLength(value, limits);
  for (const child of Array.isArray(value) ? value : Object.values(value)) checkVariables(child, limits, depth + 1);
}

function checkLiterals(document: DocumentNode, limits: ShapeLimits): void {
  let depth = 0;
  const nested = {
    enter(): void {
      if (++depth > limits.maxDepth) throw tooDeep(limits);
    },
    leave(): void {
      depth--;
    },
  };
  visit(document, {
    ObjectValue: nested,
    ListType: nested,
    ListValue: {
      ...nested,
      enter({ values }) {
        checkListLength(values, limits);
        nested.enter();
      },
    },
  });
}

/** How many selections fill one place in the response, and the places below it. */
interface Place {
  count: number;
  readonly children: Map<string, Place>;
}

/** Walks each definition with its fragments spread out. Unknown fragments and cycles are left for validation to report. */
function checkSelections({ definitions }: DocumentNode, limits: ShapeLimits): void {
  const fragments = fragmentsOf({ definitions });
  const entered = new Set<string>();
  let [selections, comparisons, aliases] = [0, 0, 0];

  const occupy = ({ children }: Place, name: string): Place => {
    const place = children.get(name) ?? { count: 0, children: new Map() };
    children.set(name, place);
    comparisons += place.count++;
    if (
      ++selections > limits.maxTokens * EXPANDED_SELECTIONS_A_TOKEN ||
      comparisons > limits.maxTokens * COMPARISONS_A_TOKEN
    ) {
      throw exceeded('The query repeats fields or fragments too often.');
    }
    return place;
  };

  const walk = (set: SelectionSetNode | undefined, place: Place, depth: number): void => {
    if (set && depth > limits.maxDepth) throw tooDeep(limits);
    for (const selection of set?.selections ?? []) {
      if (selection.kind === Kind.FIELD) {
        if (selection.alias && ++aliases > limits.maxAliases)
          throw exceeded(`The query has more than ${limits.maxAliases} aliases.`);
        walk(selection.selectionSet, occupy(place, (selection.alias ?? selection.name).value), depth + 1);
        continue;
      }
      occupy(place, '...');
      if (selection.kind === Kind.INLINE_FRAGMENT) {
        walk(selection.selectionSet, place, depth);
      } else if (!entered.has(selection.name.value)) {
        entered.add(selection.name.value);
        walk(fragments.get(selection.name.value)?.selectionSet, place, depth);
        entered.delete(selection.name.value);
      }
    }
  };

  for (const definition of definitions) {
    aliases = 0;
    if ('selectionSet' in definition) walk(definition.selectionSet, { count: 0, children: new Map() }, 1);
  }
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
