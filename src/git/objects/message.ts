import { lineEnd, trimEnd } from '../text/bytes.js';

const SIGNATURE_OPENING = /^-----BEGIN (?:PGP SIGNATURE|PGP MESSAGE|SIGNED MESSAGE|SSH SIGNATURE)-----/;

/** A commit message as `git log` splits it into `%s` and `%b`. Works on bytes and on decoded text alike. */
export function splitMessage(message: string): { subject: string; body: string } {
  const subjectLines: string[] = [];
  let position = skipBlankLines(message, 0);
  while (position < message.length) {
    const end = lineEnd(message, position);
    const line = trimEnd(message.slice(position, end));
    if (line === '') break;
    subjectLines.push(line);
    position = end + 1;
  }
  return { subject: subjectLines.join(' '), body: message.slice(skipBlankLines(message, position)) };
}

function skipBlankLines(message: string, start: number): number {
  let position = start;
  while (position < message.length) {
    const end = lineEnd(message, position);
    if (trimEnd(message.slice(position, end)) !== '') break;
    position = end + 1;
  }
  return position;
}

/** Git's commands show a message only as far as its first NUL. */
export function beforeNul(message: string): string {
  const nul = message.indexOf('\0');
  return nul < 0 ? message : message.slice(0, nul);
}

export function withoutTrailingLineEnds(text: string): string {
  let end = text.length;
  while (text[end - 1] === '\n' || text[end - 1] === '\r') end--;
  return text.slice(0, end);
}

/** Where the signature at the end of a tag's message starts: the last line that opens one, or else the end. */
export function signatureStart(message: string): number {
  for (
    let start = message.lastIndexOf('-----BEGIN ');
    start >= 0;
    start = message.lastIndexOf('-----BEGIN ', start - 1)
  ) {
    const startsLine = start === 0 || message[start - 1] === '\n';
    if (startsLine && SIGNATURE_OPENING.test(message.slice(start, start + 40))) return start;
    if (start === 0) break;
  }
  return message.length;
}
