/**
 * The text that `JSON.stringify` gives, in pieces of about `size` characters. Tens of megabytes in one call would hold
 * up every other request.
 */
export function* jsonPieces(root: unknown, size: number): Generator<string, void> {
  let text = '';

  function* add(value: object): Generator<string, void> {
    const isList = Array.isArray(value);
    let separator = '';
    text += isList ? '[' : '{';
    for (const [key, child] of isList ? value.entries() : Object.entries(value)) {
      if (child === undefined && !isList) continue;
      text += isList ? separator : `${separator}${JSON.stringify(key)}:`;
      separator = ',';
      if (isWorthEntering(child, size)) yield* add(child);
      else text += JSON.stringify(child ?? null);
      if (text.length < size) continue;
      yield text;
      text = '';
    }
    text += isList ? ']' : '}';
  }

  if (isWorthEntering(root, size)) yield* add(root);
  else text = JSON.stringify(root);
  yield text;
}

/** An object that holds only short plain values is quicker to write in one go. */
function isWorthEntering(value: unknown, size: number): value is object {
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return true;
  const isLarge = (child: unknown): boolean =>
    typeof child === 'string' ? child.length > size : typeof child === 'object' && child !== null;
  return !(value instanceof Error) && Object.values(value).some(isLarge);
}
