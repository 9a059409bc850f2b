import type { DocumentNode, ValidationRule } from 'graphql';
import type { Plugin } from 'graphql-yoga';
import { fieldsCanMergeRule } from '../../graphql/execution/fields-can-merge.js';
import { checkVariables, parseWithinLimits, shapeOf } from '../../graphql/execution/parse-within-limits.js';
import type { ShapeLimits } from '../../graphql/limits.js';

/** The rule passes over a selection twice, and again for each object type that it meets with as an interface's. */
const MERGE_STEPS_A_SELECTION = 6;
const FREE_MERGE_STEPS = 50_000;

/** Tokens, depth, aliases and list lengths, all before validation, which then takes time in proportion to them. */
export function useShapeLimits(limits: ShapeLimits): Plugin {
  return {
    onParams: ({ params }) => checkVariables(params.variables, limits),
    onParse: ({ setParseFn }) => setParseFn((source: string) => parseWithinLimits(source, limits)),
    onValidate({ params, addValidationRule }) {
      // Both graphql-js and the plugin for @stream bring one. Envelop can only add rules, so its list is changed in place.
      const rules = params.rules as ValidationRule[];
      rules.splice(0, rules.length, ...rules.filter(({ name }) => !name.startsWith('OverlappingFieldsCanBeMerged')));
      const { expandedSize } = shapeOf(params.documentAST as DocumentNode, limits);
      addValidationRule(fieldsCanMergeRule(FREE_MERGE_STEPS + expandedSize * MERGE_STEPS_A_SELECTION));
    },
  };
}
