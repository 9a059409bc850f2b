import { Registry } from '../../src/git/repository/registry.js';
import { Resources } from '../../src/git/runtime/resources.js';
import { afterFile } from './cleanup.js';

/** The core's view of the repository at a path, with caches and counters of its own. */
export function openRepository(path, options = {}) {
  const registry = new Registry([path], { resources: new Resources(), ...options });
  afterFile(() => registry.close());
  return registry.open(registry.survey()[0]);
}

/** The same for just as long as `use` runs, where a test opens a repository many times. */
export async function withRepository(path, use, options = {}) {
  const registry = new Registry([path], { resources: new Resources(), ...options });
  try {
    return await use(registry.open(registry.survey()[0]));
  } finally {
    registry.close();
  }
}
