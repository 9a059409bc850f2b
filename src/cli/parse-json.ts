import { firstIndexWhere } from '../git/lists/search.js';
import { badInput } from '../git/runtime/errors.js';

/** The parser's own message may quote the text, which may hold a secret, so only the place of a fault is told. */
export function parseJson(text: string, source: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // For some faults the parser names no position.
    const position = firstIndexWhere(0, text.length, (index) => !canStartJson(text.slice(0, index + 1)));
    const lines = text.slice(0, position).split('\n');
    const place = `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
    throw badInput(`${source} is not valid JSON (${place})${hintAt(text, position)}.`);
  }
}

function canStartJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch (error) {
    const { message } = error as SyntaxError;
    const position = / at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(message)?.[1];
    return position === undefined ? message.startsWith('Unexpected end') : Number(position) >= text.length;
  }
}

function hintAt(text: string, position: number): string {
  const [previous, found] = [text.slice(0, position).trimEnd().at(-1), text.charAt(position)];
  if (found === '') return previous === undefined ? ': it is empty' : ': it ends too soon';
  if ('/#'.includes(found)) return ': JSON has no comments';
  if (previous === ',' && ']}'.includes(found)) return ': no comma may follow the last item';
  if (previous === '\\') return ': write a backslash twice';
  return /[a-z']/i.test(found) ? ': keys and text need double quotes' : '';
}
