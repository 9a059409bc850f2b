import type { Plugin } from 'graphql-yoga';
import { checkVariables, parseWithinLimits } from '../../graphql/execution/parse-within-limits.js';
import type { ShapeLimits } from '../../graphql/limits.js';

/** Tokens, depth, aliases and list lengths, all before validation, which a large query can make slow. */
export function useShapeLimits(limits: ShapeLimits): Plugin {
  return {
    onParams: ({ params }) => checkVariables(params.variables, limits),
    onParse: ({ setParseFn }) => setParseFn((source: string) => parseWithinLimits(source, limits)),
  };
}
