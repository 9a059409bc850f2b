import type { Area } from '../area.js';
import { attributes } from './attributes.js';
import { bitmaps } from './bitmaps.js';
import { blame } from './blame.js';
import { commits } from './commits.js';
import { credits } from './credits.js';
import { diffs } from './diffs.js';
import { downloads } from './downloads.js';
import { files } from './files.js';
import { formats } from './formats.js';
import { history } from './history.js';
import { hosting } from './hosting.js';
import { maintenance } from './maintenance.js';
import { merges } from './merges.js';
import { objects } from './objects.js';
import { refs } from './refs.js';
import { repositories } from './repositories.js';
import { search } from './search.js';
import { signatures } from './signatures.js';
import { storage } from './storage.js';
import { submodules } from './submodules.js';
import { subscriptions } from './subscriptions.js';
import { text } from './text.js';
import { writes } from './writes.js';

export const AREAS: readonly Area[] = [
  repositories,
  hosting,
  refs,
  formats,
  objects,
  commits,
  credits,
  signatures,
  history,
  files,
  submodules,
  text,
  diffs,
  blame,
  attributes,
  search,
  downloads,
  merges,
  storage,
  bitmaps,
  subscriptions,
  maintenance,
  writes,
];
