import { badInput, quoted } from '../git/runtime/errors.js';
import { decodeOpaque, encodeOpaque } from './opaque.js';

const ID_VERSION = 1;

export interface NodeId {
  readonly kind: string;
  readonly repository: string;
  /** What the kind needs to find it in the repository. It comes from a client, so it is checked like any argument. */
  readonly keys: readonly string[];
}

export function encodeId(kind: string, repository: string, ...keys: readonly string[]): string {
  return encodeOpaque([ID_VERSION, kind, repository, ...keys]);
}

export function decodeId(id: string): NodeId {
  const [version, ...parts] = decodeOpaque(id) ?? [];
  const [kind, repository, ...keys] = parts.filter((part) => typeof part === 'string');
  if (version === ID_VERSION && kind !== undefined && repository !== undefined && keys.length === parts.length - 2) {
    return { kind, repository, keys };
  }
  throw notAnId(id);
}

export function isId(text: string): boolean {
  return decodeOpaque(text)?.[0] === ID_VERSION;
}

export function notAnId(id: string): Error {
  return badInput(`${quoted(id)} is not an id that this server gave out.`);
}
