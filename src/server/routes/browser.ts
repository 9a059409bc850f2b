import { randomBytes } from 'node:crypto';
import { extname } from 'node:path';
import { quoted } from '../../git/runtime/errors.js';
import { browserFile, browserManifest } from '../browser-files.js';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../http-error.js';
import { choosesGzip, sendBuffer, sendText } from '../send.js';
import type { Settings } from '../settings.js';

const ASSETS = '/-/assets/';
const MEDIA_TYPES: Readonly<Record<string, string>> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

/** The nonce is for the editor, which writes its own style sheet. */
const policy = (nonce: string): string =>
  [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self' data:",
    ...['font-src', 'media-src', 'connect-src'].map((name) => `${name} 'self'`),
    ...['base-uri', 'form-action', 'frame-ancestors'].map((name) => `${name} 'none'`),
  ].join('; ');

/** `/browse`: one page for every address, and its files. Neither holds anything of a repository, so they need no token. */
export async function sendBrowser(
  exchange: Exchange,
  path: string,
  settings: Settings,
  needsToken: boolean,
): Promise<void> {
  if (path.startsWith(ASSETS)) return sendAsset(exchange, path.slice(ASSETS.length), settings);
  const { script, style, icon, preloads } = await browserManifest();
  // Relative, so that a proxy may add a prefix that the server knows nothing of.
  const root = '../'.repeat(path.split('/').length - 1) || './';
  const assets = `${root}browse${ASSETS}`;
  const nonce = randomBytes(16).toString('base64');
  const page = `<!doctype html>
<html lang="en" data-root="${root}" data-graphiql="${String(settings.graphiql)}" data-needs-token="${String(needsToken)}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Packgate</title>
<link rel="icon" href="${assets}${icon}">
<link rel="stylesheet" href="${assets}${style}">
${preloads.map((name) => `<link rel="modulepreload" href="${assets}${name}">`).join('\n')}
<script type="module" nonce="${nonce}" src="${assets}${script}"></script>
<div id="root"></div>
<noscript>The repository browser needs JavaScript.</noscript>
`;
  const headers = {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': policy(nonce),
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-cache',
  };
  return sendText(exchange, 200, headers, page, settings);
}

async function sendAsset(exchange: Exchange, name: string, settings: Settings): Promise<void> {
  const { files } = await browserManifest();
  if (!files.includes(name))
    throw new HttpError(404, 'NOT_FOUND', `The browser has no file ${quoted(name)}. Load its page again.`);
  const extension = extname(name);
  const body = await browserFile(name, extension !== '.woff2' && choosesGzip(exchange, settings));
  const headers = { 'content-type': MEDIA_TYPES[extension], 'cache-control': 'public, max-age=31536000, immutable' };
  return sendBuffer(exchange, 200, headers, body, settings);
}
