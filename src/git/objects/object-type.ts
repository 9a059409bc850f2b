export const OBJECT_TYPES = ['commit', 'tree', 'blob', 'tag'] as const;

export type ObjectType = (typeof OBJECT_TYPES)[number];

export interface ObjectHeader {
  readonly type: ObjectType | 'unknown';
  /** The type as stored, which for a loose object can be any word. */
  readonly typeName: string;
  readonly size: number;
}

export interface RawObject extends ObjectHeader {
  /** May be shared with a cache: never change it. */
  readonly content: Buffer;
}

export function parseObjectType(name: string): ObjectType | undefined {
  return OBJECT_TYPES.find((type) => type === name);
}

export function rawObject(type: ObjectType, content: Buffer): RawObject {
  return { type, typeName: type, size: content.length, content };
}
