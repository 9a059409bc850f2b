/** Control characters and the marks that reorder text, which a terminal would obey. */
const UNSAFE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

/** Text from a repository or a user, made safe to print on one line. */
export function printable(text: string): string {
  return text.replace(UNSAFE, escape);
}

/** JSON escapes only the first 32 control characters by itself. */
export function printJson(value: unknown): void {
  const json = JSON.stringify(value, undefined, 2).replace(UNSAFE, (character) =>
    character === '\n' ? character : escape(character),
  );
  process.stdout.write(`${json}\n`);
}

export function printLine(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString('en-US')} ${count === 1 ? one : many}`;
}

function escape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
