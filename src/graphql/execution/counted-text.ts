import { isIntrospectionType, type GraphQLLeafType, type GraphQLObjectType } from 'graphql';
import type { Operation } from '../operation.js';

/** These call `claimInline` themselves, so that a page of them stops reading once the response is full. */
const CLAIMED_EARLIER = new Set([
  'Object.raw',
  'Object.format',
  'Ref.format',
  'Blob.text',
  'FileChange.patch',
  'Hunk.heading',
  'Hunk.body',
  'MergeConflict.text',
]);

const NOT_FROM_A_REPOSITORY = new Set(['Object.rawUrl', '_Service.sdl']);

/** Like ids, they hold a repository's names. But a client cannot do without them, however low the inline limit is. */
const CURSORS = new Set(['cursor', 'startCursor', 'endCursor']);

/** Up to here a character is taken for a byte, since measuring costs more than the rest of the field. */
const LONGEST_UNMEASURED = 256;

const COUNTERS = new WeakMap<GraphQLObjectType, Map<string, TextCounter | undefined>>();

/** Claims a leaf's value from the operation, and throws if it does not fit. */
export type TextCounter = (value: unknown, operation: Operation) => void;

/** How the values of a field count against the limits on content. Those of a bounded length, such as oids, do not. */
export function textCounter(parent: GraphQLObjectType, field: string, type: GraphQLLeafType): TextCounter | undefined {
  const isText = type.name === 'String' || type.name === 'Base64String';
  if (!(isText || type.name === 'ID' || type.name === 'URI') || field === '__typename' || isIntrospectionType(parent))
    return undefined;
  let counters = COUNTERS.get(parent);
  if (!counters) COUNTERS.set(parent, (counters = new Map<string, TextCounter | undefined>()));
  if (!counters.has(field)) counters.set(field, createCounter(parent, field, isText && !CURSORS.has(field)));
  return counters.get(field);
}

function createCounter(parent: GraphQLObjectType, field: string, isContent: boolean): TextCounter | undefined {
  const names = [parent, ...parent.getInterfaces()].map(({ name }) => `${name}.${field}`);
  if (names.some((name) => CLAIMED_EARLIER.has(name) || NOT_FROM_A_REPOSITORY.has(name))) return undefined;
  const what = `${parent.name}.${field}`;
  return isContent
    ? (value, operation) => operation.claimInline(sizeOf(value), what)
    : (value, operation) => operation.claimInResponse(sizeOf(value), what);
}

function sizeOf(value: unknown): number {
  if (typeof value !== 'string') return value instanceof Uint8Array ? value.length : 0;
  return value.length <= LONGEST_UNMEASURED ? value.length : Buffer.byteLength(value);
}
