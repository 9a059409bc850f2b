import { destination, pino, type DestinationStream, type Logger } from 'pino';
import type { Settings } from '../server/settings.js';
import { printable } from './terminal.js';

/** While the reader of the log stands still, lines past this many bytes are dropped. */
const LARGEST_BACKLOG = 16 * 1024 * 1024;

const LAST_FLUSH_MILLISECONDS = 1000;

/** JSON lines, or readable ones on a terminal. */
export async function createLogger(
  { logLevel }: Settings,
  output: typeof process.stdout | typeof process.stderr,
): Promise<Logger> {
  if (!output.isTTY) return pino({ level: logLevel }, bufferedOutput(output.fd));
  const { prettyFactory } = await import('pino-pretty');
  const prettify = prettyFactory({
    colorize: output.hasColors(),
    ignore: 'pid,hostname',
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss',
  });
  // The prettifier undoes JSON's escapes, so text is made safe before it gets there. Stack traces keep their lines.
  const safe = (key: string, value: unknown): unknown =>
    typeof value === 'string' && key !== 'stack' ? printable(value) : value;
  return pino(
    { level: logLevel },
    { write: (line) => output.write(prettify(inWords(JSON.parse(line, safe) as Entry))) },
  );
}

/** Pino's own last flush would wait for ever for a reader that stands still, and the process would never end. */
function bufferedOutput(descriptor: number): DestinationStream {
  let giveUpAt = Infinity;
  const stream = destination({
    dest: descriptor,
    sync: false,
    maxLength: LARGEST_BACKLOG,
    retryEAGAIN: () => performance.now() < giveUpAt,
  });
  process.prependOnceListener('exit', () => {
    giveUpAt = performance.now() + LAST_FLUSH_MILLISECONDS;
    try {
      stream.flushSync();
    } catch {
      stream.destroy();
    }
  });
  return stream;
}

type Entry = Record<string, unknown>;

/** A request's fields as one short line: `POST graphql Branches 200 1.4ms <id>`. */
function inWords(entry: Entry): Entry {
  if (entry.msg !== 'request') return entry;
  const { method, route, operationName, status, errors, ms, id, ...rest } = entry;
  const words = [method, route, operationName, status, errors, `${String(ms)}ms`, id];
  return { ...rest, msg: words.flat().filter(Boolean).join(' ') };
}
