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

/** It covers GraphiQL's own logo. The page answers with and without a final slash, and below GitHub's path too. */
const BROWSER_LINK = `<style>.graphiql-logo { visibility: hidden; min-width: 12em }</style>
<a id="browse" style="position: fixed; top: 26px; right: 32px; z-index: 1; font: 500 15px Roboto, sans-serif; color: #d60590">Browse repositories</a>
<script>document.getElementById('browse').href = location.pathname.replace(/(\\/api)?\\/graphql\\/?$/, '/browse')</script>`;

/** By whether they link to the repository browser. */
const compressedPages = new Map<boolean, Promise<Buffer>>();

export function wantsGraphiql({ request }: Exchange): boolean {
  return request.method === 'GET' && readAccept(request.headers.accept).page;
}

/** The page has 9 MB, so it is loaded on first use and kept compressed. */
export async function sendGraphiql(exchange: Exchange, settings: Settings): Promise<void> {
  const rendered = compressedPages.get(settings.browser) ?? renderPage(settings.browser);
  compressedPages.set(settings.browser, rendered);
  const page = await rendered;
  const headers = { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': POLICY };
  exchange.response.appendHeader('vary', 'Accept, Accept-Encoding');
  if (acceptsGzip(exchange.request))
    await sendBuffer(exchange, 200, { ...headers, 'content-encoding': 'gzip' }, page, settings);
  else await sendBuffer(exchange, 200, headers, await promisify(gunzip)(page), settings);
}

async function renderPage(hasBrowser: boolean): Promise<Buffer> {
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  const html = renderGraphiQL({
    title: 'Packgate',
    defaultTabs: [...EXAMPLE_QUERIES.map((query) => ({ query })), EXAMPLE_COMMIT],
    defaultEditorToolsVisibility: 'variables',
    defaultQuery: EXAMPLE_QUERIES[0],
    subscriptionsProtocol: 'SSE',
  });
  const end = html.lastIndexOf('</body>');
  const linked = html.slice(0, end) + (hasBrowser ? BROWSER_LINK : '') + html.slice(end);
  return promisify(gzip)(linked.replace('</head>', `${STEADY_TABS}</head>`), { level: 3 });
}
