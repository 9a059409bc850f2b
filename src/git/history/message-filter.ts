import type { Commit } from '../objects/commit.js';
import type { Pacer } from '../runtime/pacer.js';
import { Pattern } from '../search/pattern.js';
import { decodeText } from '../text/encodings/charset.js';

export interface MessagePatterns {
  /** `--grep` and `--author`, in RE2's syntax. */
  readonly grep?: string | undefined;
  readonly authorPattern?: string | undefined;
  readonly ignoreCase?: boolean | undefined;
}

export interface MessageFilter {
  /** Equal for filters that mean the same. */
  readonly key: string;
  keeps(commit: Commit, pacer: Pacer): Promise<boolean>;
}

/** Undefined if there is no pattern. */
export async function compileMessageFilter(patterns: MessagePatterns): Promise<MessageFilter | undefined> {
  const compile = async (name: 'grep' | 'authorPattern'): Promise<Pattern | undefined> => {
    const pattern = patterns[name];
    return pattern
      ? Pattern.compile({ pattern, regex: true, ignoreCase: patterns.ignoreCase }, `\`${name}\``)
      : undefined;
  };
  const [message, author] = [await compile('grep'), await compile('authorPattern')];
  if (!message && !author) return undefined;
  return {
    key: `${message?.key ?? ''} ${author?.key ?? ''}`,
    async keeps(commit, pacer) {
      if (author && !(await author.isIn(Buffer.from(authorOf(commit)), pacer))) return false;
      return !message || message.isIn(Buffer.from(commit.decodedMessage), pacer);
    },
  };
}

/** `Name <email>`, as it was recorded. */
function authorOf(commit: Commit): string {
  const line = commit.field('author') ?? '';
  return decodeText(line.slice(0, line.lastIndexOf('>') + 1 || line.length), commit.encoding);
}
