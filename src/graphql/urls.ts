import { createHash } from 'node:crypto';
import type { Oid } from '../git/hash/hash.js';
import { badInput } from '../git/runtime/errors.js';
import { splitName } from './models/repositories.js';
import type { Operation } from './operation.js';

export const LARGEST_AVATAR = 2048;

/** What the absolute URL of each of our routes starts with. */
export function baseUrl({ services: { urls, basePath }, visit }: Operation): string {
  if (urls.publicUrl === undefined) return visit.origin + basePath;
  const { origin, pathname } = new URL(urls.publicUrl);
  return origin + (pathname.replace(/\/+$/, '') || basePath);
}

/** Of a download, below the base path. */
export function rawPath(repository: string, oid: string): string {
  return `/raw/${oid}?repository=${encodeURIComponent(repository)}`;
}

export function repositoryUrl(operation: Operation, repository: string): string {
  const { webUrl } = operation.services.urls;
  if (webUrl !== undefined) return fillTemplate(webUrl, repository);
  if (operation.services.urls.browser) return browserUrl(operation, repository);
  return queryUrl(operation, repository, 'nameWithOwner description defaultBranchRef { name oid }');
}

export function commitUrl(operation: Operation, repository: string, oid: Oid): string {
  const { webUrl, webCommitUrl = webUrl && `${webUrl.replace(/\/+$/, '')}/commit/{oid}` } = operation.services.urls;
  if (webCommitUrl !== undefined) return fillTemplate(webCommitUrl, repository, oid);
  if (operation.services.urls.browser) return `${browserUrl(operation, repository)}/-/commit/${oid}`;
  const fields = 'message author { name email date } parentOids';
  return queryUrl(operation, repository, `object(oid: "${oid}") { oid ... on Commit { ${fields} } }`);
}

/** For an object that belongs to no one commit, of which another site has no page. */
export function objectUrl(operation: Operation, repository: string, oid: Oid): string {
  return queryUrl(operation, repository, `object(oid: "${oid}") { oid type size rawUrl }`);
}

export function cloneUrl({ services: { urls } }: Operation, repository: string): string | undefined {
  return urls.cloneUrl && fillTemplate(urls.cloneUrl, repository);
}

/** It holds a digest, so that no address reaches a log or a cache. */
export function avatarUrl(operation: Operation, email: string, size?: number | null): string {
  if (size != null && (size < 1 || size > LARGEST_AVATAR))
    throw badInput(`\`size\` is ${size}, but must be from 1 to ${LARGEST_AVATAR}.`);
  const digest = createHash('sha256').update(email.trim().toLowerCase()).digest('hex').slice(0, 16);
  return `${baseUrl(operation)}/avatars/${digest}.svg${size == null ? '' : `?size=${size}`}`;
}

export function withoutOrigin(url: string): string {
  const { pathname, search, hash } = new URL(url);
  return pathname + search + hash;
}

export function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

/** Git takes `host:path` and a plain path as they are, and only a URL is percent-encoded. */
export function fillTemplate(template: string, nameWithOwner: string, oid?: string): string {
  const values: Record<string, string | undefined> = { nameWithOwner, oid, ...splitName(nameWithOwner) };
  const isUrl = template.includes('://');
  return template.replace(/\{(nameWithOwner|owner|name|oid)\}(\/?)/g, (whole, key: string, slash: string) => {
    const value = values[key];
    if (value === undefined) return whole;
    return value && (isUrl ? encodePath(value) : value) + slash;
  });
}

/** A dash ends the repository's name there, so one within it is escaped. */
function browserUrl(operation: Operation, repository: string): string {
  return `${baseUrl(operation)}/browse/${encodePath(repository).replace(/(?<=^|\/)-(?=$|\/)/g, '%2D')}`;
}

/** A browser gets GraphiQL with the query in it, and a program gets the answer. */
function queryUrl(operation: Operation, repository: string, fields: string): string {
  const query = `{ repository(name: ${JSON.stringify(repository)}) { ${fields} } }`;
  return `${baseUrl(operation)}/graphql?${new URLSearchParams({ query }).toString()}`;
}
