// The URLs of downloads. With authentication each is signed, since `<img>` and `<a>` cannot send a token.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Operation, Services } from './operation.js';
import { baseUrl } from './urls.js';

/** Links that are made within this part of their lifetime are the same, so that a browser's cache is of use. */
const STEADY_SHARE = 0.2;

/** All that decides what a download holds. */
export interface Resource {
  readonly route: 'download' | 'archive';
  readonly repository: string;
  readonly oid: string;
  /** The name of the file that is sent. */
  readonly name: string;
  /** Of an archive; otherwise empty. */
  readonly path: string;
  readonly prefix: string;
}

type LinkSettings = Services['links'];

export function linkTo(operation: Operation, resource: Resource): string {
  const { route, oid, repository, path, prefix } = resource;
  const { hasGrants, links } = operation.services;
  // A URL would resolve these two, and Git makes no such name.
  const name = resource.name.replace(/^\.\.?$/, '_');
  const query = new URLSearchParams({ repository, ...(path && { path }), ...(prefix && { prefix }) });
  if (hasGrants) {
    const [latest, step] = [Date.now() + 1000 * links.lifetime, Math.ceil(1000 * links.lifetime * STEADY_SHARE)];
    const expires = String(Math.floor(Math.min(latest - (latest % step), operation.access.expiresAt ?? Infinity)));
    query.set('expires', expires);
    query.set('signature', signatureOf({ ...resource, name }, expires, links));
  }
  return `${baseUrl(operation)}/${route}/${oid}/${encodeURIComponent(name)}?${query.toString()}`;
}

/** `rest` is the oid and the name, as the URL has them. Undefined if it is malformed. */
export function readResource(route: Resource['route'], rest: string, query: URLSearchParams): Resource | undefined {
  const [oid = '', name = ''] = rest.split('/');
  const [repository, path, prefix] = ['repository', 'path', 'prefix'].map((key) => query.get(key) ?? '') as [
    string,
    string,
    string,
  ];
  try {
    return { route, repository, oid, name: decodeURIComponent(name), path, prefix };
  } catch {
    return undefined;
  }
}

/** When a link ends, in milliseconds since 1970; undefined unless it was signed with this secret. */
export function expiryOf(resource: Resource, query: URLSearchParams, links: LinkSettings): number | undefined {
  const expires = query.get('expires') ?? '';
  const [given, right] = [
    Buffer.from(query.get('signature') ?? ''),
    Buffer.from(signatureOf(resource, expires, links)),
  ];
  return given.length === right.length && timingSafeEqual(given, right) ? Number(expires) : undefined;
}

function signatureOf(
  { route, repository, oid, name, path, prefix }: Resource,
  expires: string,
  { secret }: LinkSettings,
): string {
  const signed = JSON.stringify(
    [route, repository, oid, name, path, prefix, expires].map((text) => Buffer.from(text).toString()),
  );
  return createHmac('sha256', secret).update(signed).digest('base64url');
}
