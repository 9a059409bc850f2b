import { z } from 'zod';
import type { Identity } from '../graphql/access.js';

const LONGEST_PART = 256;

/** What could end a commit's header line, or the name or the address within it. */
const UNSAFE = /[<>\p{Cc}\p{Cs}\p{Zl}\p{Zp}]+/gu;

/** `Name <email>`, as settings have it. */
export const identitySchema = z
  .string('must be text')
  .refine((text) => readIdentity(text) !== undefined, 'must be a name and an address, such as "Ann <ann@example.com>"');

/** For text that `identitySchema` has passed. */
export function parseIdentity(text: string): Identity {
  const identity = readIdentity(text);
  if (!identity) throw new TypeError('Expected "Name <email>".');
  return identity;
}

export function formatIdentity({ name, email }: Identity): string {
  return `${name} <${email}>`;
}

/** For what a user may have chosen, such as a JWT's claims. As in Git, what cannot stand in a commit is left out. */
export function statedIdentity(stated: { name?: unknown; email?: unknown }, fallback: Identity): Identity {
  const email = clean(stated.email).replaceAll(' ', '');
  return { name: clean(stated.name) || email.split('@')[0] || fallback.name, email: email || fallback.email };
}

function readIdentity(text: string): Identity | undefined {
  const [, name = '', email = ''] = /^([^<]+)<(\S+)>$/.exec(text) ?? [];
  const identity = { name: name.replace(/^ +| +$/g, ''), email };
  return Object.values(identity).every((part) => part !== '' && part === clean(part)) ? identity : undefined;
}

function clean(value: unknown): string {
  return typeof value === 'string' ? value.slice(0, LONGEST_PART).replace(UNSAFE, ' ').trim() : '';
}
