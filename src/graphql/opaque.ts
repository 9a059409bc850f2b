/** Ids and cursors are JSON arrays in Base64, whose first item is the version of their format. */
export type OpaqueParts = readonly (string | number)[];

export function encodeOpaque(parts: OpaqueParts): string {
  return Buffer.from(JSON.stringify(parts)).toString('base64url');
}

export function decodeOpaque(text: string): OpaqueParts | undefined {
  if (!/^[\w-]+$/.test(text)) return undefined;
  try {
    const parts: unknown = JSON.parse(Buffer.from(text, 'base64url').toString());
    return Array.isArray(parts) && parts.every(isPart) ? parts : undefined;
  } catch {
    return undefined;
  }
}

function isPart(part: unknown): part is string | number {
  return typeof part === 'string' || Number.isFinite(part);
}
