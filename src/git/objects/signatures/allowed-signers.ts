import { encodeUtf8 } from '../../text/bytes.js';
import { quoted } from '../../runtime/errors.js';
import { compileWildmatch } from '../../text/wildmatch.js';
import { SshKey } from './ssh-key.js';

/** A line of the file that ssh-keygen(1) describes under ALLOWED SIGNERS. */
export interface AllowedSigner {
  /** Patterns, with commas between them. */
  readonly principals: string;
  readonly key: SshKey;
  readonly isAuthority: boolean;
  readonly namespaces: string;
  readonly validAfter: number;
  readonly validBefore: number;
}

const WORDS = /(?:"[^"]*"|[^\s"])+/g;
const OPTIONS = /(?:"[^"]*"|[^,"])+/g;
const KEY_TYPE = /^(?:sk-)?(?:ssh|ecdsa)-/;

/** Throws an error that names the first line which cannot be used. */
export function parseAllowedSigners(text: string): AllowedSigner[] {
  return text.split(/\r\n?|\n/).flatMap((line, index) => {
    try {
      return /^\s*(?:#|$)/.test(line) ? [] : parseLine(line);
    } catch (error) {
      throw new Error(`line ${index + 1}: ${(error as Error).message}`, { cause: error });
    }
  });
}

/** A list of patterns as in ssh_config(5): one must match, and none with a `!`. */
export function matchesPatternList(list: string, text: string): boolean {
  const matching = list.split(',').filter((pattern) => {
    const glob = pattern.replace(/^!/, '').replace(/[[\\]/g, '\\$&');
    return compileWildmatch(encodeUtf8(glob), { pathname: false })(encodeUtf8(text));
  });
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

function parseLine(line: string): AllowedSigner {
  const [principals = '', ...words] = line.match(WORDS) ?? [];
  const optionList = KEY_TYPE.test(words[0] ?? '') ? '' : (words.shift() ?? '');
  const [type = '', base64 = ''] = words;
  if (!KEY_TYPE.test(type)) throw new Error('expected principals, then options if any, then a public key');
  if (principals.includes('\ufffd')) throw new Error('the principals are not UTF-8; save the file in that encoding');
  const signer = {
    principals: unquoted(principals),
    key: parseKey(type, base64),
    isAuthority: false,
    namespaces: '*',
    validAfter: -Infinity,
    validBefore: Infinity,
  };
  for (const option of optionList.match(OPTIONS) ?? []) {
    const [name = '', value = ''] = unquoted(option).split(/=(.*)/);
    if (/^cert-authority$/i.test(name)) signer.isAuthority = true;
    else if (/^namespaces$/i.test(name)) signer.namespaces = value;
    else if (/^valid-after$/i.test(name)) signer.validAfter = parseTime(value);
    else if (/^valid-before$/i.test(name)) signer.validBefore = parseTime(value);
    else throw new Error(`unknown option ${quoted(name)}`);
  }
  return signer;
}

function parseKey(type: string, base64: string): SshKey {
  try {
    return new SshKey(Buffer.from(base64, 'base64'));
  } catch (error) {
    throw new Error(`the ${quoted(type)} key is damaged, or of a type that is not supported`, { cause: error });
  }
}

/** Always in UTC, with or without its `Z`. */
function parseTime(text: string): number {
  const [, year, month, day, hour = '00', minute = '00', second = '00'] =
    /^(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(?:Z|UTC)?$/i.exec(text) ?? [];
  const time = Date.parse(`${[year, month, day].join('-')}T${hour}:${minute}:${second}Z`);
  if (Number.isNaN(time)) throw new Error(`${quoted(text)} is no time of the form YYYYMMDD[HHMM[SS]]`);
  return time / 1000;
}

function unquoted(word: string): string {
  return word.replaceAll('"', '');
}
