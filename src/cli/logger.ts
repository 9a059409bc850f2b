import { destination, pino, type Logger } from 'pino';
import type { Settings } from '../server/settings.js';
import { printable } from './terminal.js';

/** JSON lines, or readable ones on a terminal. */
export async function createLogger(
  { logLevel }: Settings,
  output: typeof process.stdout | typeof process.stderr,
): Promise<Logger> {
  if (!output.isTTY) return pino({ level: logLevel }, destination({ dest: output.fd, sync: false }));
  const { prettyFactory } = await import('pino-pretty');
  const prettify = prettyFactory({
    colorize: true,
    ignore: 'pid,hostname',
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss',
  });
  // The prettifier undoes JSON's escapes, so text is made safe before it gets there. Stack traces keep their lines.
  const safe = (key: string, value: unknown): unknown =>
    typeof value === 'string' && key !== 'stack' ? printable(value) : value;
  return pino({ level: logLevel }, { write: (line) => output.write(prettify(JSON.parse(line, safe))) });
}
