import { LARGEST_AVATAR } from '../../graphql/urls.js';
import type { Exchange } from '../exchange.js';
import { sendText } from '../send.js';
import type { Settings } from '../settings.js';

const DEFAULT_SIZE = 80;
const HEADERS = {
  'content-type': 'image/svg+xml',
  'cache-control': 'public, max-age=31536000, immutable',
  'content-security-policy': "default-src 'none'; sandbox",
  'cross-origin-resource-policy': 'cross-origin',
};

/** `/avatars/<digest>.svg?size=`: five by five squares, mirrored. It reads nothing, so it needs no token. */
export function sendAvatar(exchange: Exchange, digest: string, settings: Settings): Promise<void> {
  const wanted = Number(new URLSearchParams(exchange.search).get('size'));
  const size = Number.isInteger(wanted) && wanted > 0 ? Math.min(wanted, LARGEST_AVATAR) : DEFAULT_SIZE;
  const bytes = Buffer.from(digest, 'hex');
  const [hue, pattern] = [bytes.readUInt16BE(0) % 360, bytes.readUInt16BE(2)];
  const squares = Array.from({ length: 25 }, (_, index) => {
    const [x, y] = [index % 5, Math.floor(index / 5)];
    return (pattern >> (y * 3 + Math.abs(x - 2))) & 1 ? `M${x + 1} ${y + 1}h1v1h-1z` : '';
  });
  const picture = `<path fill="#f0f0f0" d="M0 0h7v7H0z"/><path fill="hsl(${hue},55%,50%)" d="${squares.join('')}"/>`;
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${size}" height="${size}" viewBox="0 0 7 7">${picture}</svg>`;
  return sendText(exchange, 200, HEADERS, svg, settings);
}
