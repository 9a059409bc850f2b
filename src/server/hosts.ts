import { BlockList, isIP } from 'node:net';
import { quoted } from '../git/runtime/errors.js';
import type { Extensions } from './extensions.js';
import { HttpError } from './http-error.js';
import { hasAuthentication, type Settings } from './settings.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** With no authentication and no word that this is meant, only this machine is served. */
export function isLocalOnly(settings: Settings, { authenticate }: Extensions = {}): boolean {
  return !settings.public && !hasAuthentication(settings) && !authenticate;
}

export function isLoopback(host: string): boolean {
  if (host === '127.0.0.1' || host.toLowerCase() === 'localhost') return true;
  const family = isIP(host);
  return family !== 0 && LOOPBACK.check(host, family === 4 ? 'ipv4' : 'ipv6');
}

/** A web page can make its own host name lead to 127.0.0.1, and then read whatever answers there under that name. */
export function requireLoopbackHost(header = ''): void {
  const [, inBrackets, plain] = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(header) ?? [];
  if (isLoopback(inBrackets ?? plain ?? '')) return;
  throw new HttpError(
    403,
    'FORBIDDEN',
    `The host ${quoted(header)} is not served. Configure authentication, or start with --public.`,
  );
}
