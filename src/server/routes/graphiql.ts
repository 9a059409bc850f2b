import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { readAccept } from '../accept.js';
import type { Exchange } from '../exchange.js';
import { acceptsGzip, sendBuffer } from '../send.js';
import type { Settings } from '../settings.js';
import { EXAMPLE_COMMIT, EXAMPLE_QUERIES } from './graphiql-examples.js';

/** The page holds all that it needs, and may talk to this server alone. */
const POLICY = [
  "default-src 'none'",
  "script-src 'unsafe-inline' blob:",
  "style-src 'unsafe-inline'",
  'img-src data:',
  'font-src data:',
  "connect-src 'self'",
  "frame-ancestors 'none'",
].join('; ');

/** GraphiQL's dragging leaves an offset on each tab, which makes it jump away from a click. */
const STEADY_TABS = '<style>.graphiql-tab { transform: none !important }</style>';

let compressedPage: Promise<Buffer> | undefined;

export function wantsGraphiql({ request }: Exchange): boolean {
  return request.method === 'GET' && readAccept(request.headers.accept).page;
}

/** The page has 9 MB, so it is loaded on first use and kept compressed. */
export async function sendGraphiql(exchange: Exchange, settings: Settings): Promise<void> {
  const page = await (compressedPage ??= renderPage());
  const headers = { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': POLICY };
  exchange.response.appendHeader('vary', 'Accept, Accept-Encoding');
  if (acceptsGzip(exchange.request))
    await sendBuffer(exchange, 200, { ...headers, 'content-encoding': 'gzip' }, page, settings);
  else await sendBuffer(exchange, 200, headers, await promisify(gunzip)(page), settings);
}

async function renderPage(): Promise<Buffer> {
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  const html = renderGraphiQL({
    title: 'Packgate',
    defaultTabs: [...EXAMPLE_QUERIES.map((query) => ({ query })), EXAMPLE_COMMIT],
    defaultEditorToolsVisibility: 'variables',
    defaultQuery: EXAMPLE_QUERIES[0],
    subscriptionsProtocol: 'SSE',
  });
  return promisify(gzip)(html.replace('</head>', `${STEADY_TABS}</head>`), { level: 3 });
}
