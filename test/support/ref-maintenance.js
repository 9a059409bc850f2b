import { lutimesSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Pacer } from '../../src/git/runtime/pacer.js';
import { openRepository } from './open.js';
import { FORMATS } from './writes.js';

/** One entry for each ref format that the oracle has. */
export const REF_FORMATS = FORMATS.filter(([name]) => !name.includes('SHA-256'));

export const jobFor = ({ path }, options, signal) => ({
  view: openRepository(path, options),
  pacer: new Pacer(signal),
});

/** Options that make a Git command run so many days ago. */
export function daysAgo(days, input) {
  return { input, env: { GIT_COMMITTER_DATE: `${Math.floor(Date.now() / 1000) - days * 86_400} +0000` } };
}

/** Makes every file and folder look untouched for so many minutes. */
export function age({ path }, minutes) {
  const time = Date.now() / 1000 - minutes * 60;
  for (const name of readdirSync(path, { recursive: true })) lutimesSync(join(path, name), time, time);
}

/** Each entry of these logs, as Git shows it. */
export function logsOf(repository, names) {
  const show = (name) => repository.lines(['log', '-g', '--date=raw', '--format=%gD %H %gn %gs', name, '--']);
  return Object.fromEntries(names.map((name) => [name, show(name)]));
}
