import { badInput } from '../git/runtime/errors.js';

/** `query` arguments keep the names that contain them, ignoring case. */
export function containsText(query: string): (name: string) => boolean {
  const wanted = query.toLowerCase();
  return (name) => name.toLowerCase().includes(wanted);
}

export function requireNotNegative<T extends number | null | undefined>(value: T, argument: string): T {
  if (value != null && value < 0) throw badInput(`\`${argument}\` is ${value}, but may not be negative.`);
  return value;
}

/** GraphQL's null says that an argument is not given, for which the core has undefined. */
export function withoutNulls<T extends object>(args: T): { [Key in keyof T]: Exclude<T[Key], null> } {
  return Object.fromEntries(Object.entries(args).filter(([, value]) => value !== null)) as never;
}
