import { ROOT } from './server';

/** A variable's declaration in the first line of an operation, as graphql-js prints it. */
const DECLARATION = /\$(\w+): ([\w[\]!]+)(?: = [^,)]+)?/g;
const QUOTED_TYPES = /^\[?(?:String|ID|Git\w+)\b/;

/** GraphiQL takes only a query from its address, so the variables become their defaults. */
export function graphiqlUrl(query?: { text: string; variables: object }): string {
  if (!query) return `${ROOT}graphql`;
  const values = query.variables as Record<string, string | number | boolean | string[] | null | undefined>;
  const withDefault = (whole: string, name: string, type: string): string => {
    const value = values[name];
    if (value == null) return whole;
    return `$${name}: ${type} = ${typeof value === 'string' && !QUOTED_TYPES.test(type) ? value : JSON.stringify(value)}`;
  };
  const text = query.text.replace(/^query [^{]*/m, (head) => head.replace(DECLARATION, withDefault));
  return `${ROOT}graphql?${new URLSearchParams({ query: text }).toString()}`;
}
