import { join } from 'node:path';
import { CHECKOUT, installIn } from './processes.js';

export const CLIENTS_FOLDER = join(CHECKOUT, 'test/e2e/github-clients');

/** Installs what the folder's lockfile names, unless it is there. Gives what `index.js` exports. */
export async function installGitHubClients() {
  await installIn(CLIENTS_FOLDER);
  return import('../github-clients/index.js');
}
