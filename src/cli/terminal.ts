/** Control characters and the marks that reorder text, which a terminal would obey. */
const UNSAFE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

/** Text from a repository or a user, made safe to print on one line. */
export function printable(text: string): string {
  return text.replace(UNSAFE, escape);
}

/** JSON escapes only the first 32 control characters by itself. */
export function formatJson(value: unknown, indent = 2): string {
  return `${JSON.stringify(value, undefined, indent).replace(UNSAFE, (character) => (character === '\n' ? character : escape(character)))}\n`;
}

export function printJson(value: unknown): void {
  process.stdout.write(formatJson(value));
}

export function printLine(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** Waits for the reader, and gives false if it has gone. */
export function writeOutput(text: string): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));
}

function escape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
