import type { ASTNode, DocumentNode, SourceLocation, Token } from 'graphql';

const MOST_SEARCHED_LINES = 200;
const MOST_SEARCHED_CHARACTERS = 16 * 1024;

/** A field can be selected thousands of times, and fail for thousands of items. */
export const MOST_LOCATIONS = 10;

/** Under a symbol, so that a plugin's copy of a node has it too. */
const START = Symbol('start');

interface Located {
  loc?: ASTNode['loc'];
  [START]?: Token | undefined;
}

/**
 * Each time that an error is made, graphql-js searches the text for its line. For thousands of errors in a long text
 * that takes many seconds, so there the nodes lose their `loc`, and `locationsOf` gives what the lexer has counted.
 */
export function detachLocations({ loc, definitions }: DocumentNode): void {
  if (loc && (loc.endToken.line > MOST_SEARCHED_LINES || loc.end > MOST_SEARCHED_CHARACTERS)) detach(definitions);
}

function detach(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  if (Array.isArray(value)) {
    value.forEach(detach);
    return;
  }
  const node = value as Located & Record<string, unknown>;
  node[START] = node.loc?.startToken;
  node.loc = undefined;
  for (const key in node) detach(node[key]);
}

/** Undefined unless the nodes were detached. */
export function locationsOf(nodes: readonly Located[] = []): SourceLocation[] | undefined {
  const starts = nodes.slice(0, MOST_LOCATIONS).flatMap((node) => node[START] ?? []);
  return starts.length > 0 ? starts.map(({ line, column }) => ({ line, column })) : undefined;
}
