import { GitError, type ErrorCode } from '../git/runtime/errors.js';
import type { Extensions } from '../server/extensions.js';
import type { Settings } from '../server/settings.js';

/**
 * Runs `work` with the files of `--plugin` and a module of ours, given by its path in `dist` and by its bundled import.
 * A plugin cannot import the graphql-js that is inside the bundle, so beside one the module is loaded unbundled.
 */
export async function withPlugins<Module, T>(
  { plugins }: Settings,
  path: string,
  importBundled: () => Promise<Module>,
  work: (module: Module, extensions: Extensions) => T | Promise<T>,
): Promise<T> {
  if (plugins.length === 0) return work(await importBundled(), {});
  try {
    const module = await importUnbundled<Module>(path);
    const { loadPlugins } = await importUnbundled<typeof import('../server/load-plugins.js')>('server/load-plugins.js');
    return await work(module, await loadPlugins(plugins));
  } catch (error) {
    exitDespitePlugins();
    // The bundle has its own class for these.
    if (!(error instanceof Error && error.name === 'GitError' && 'code' in error)) throw error;
    throw new GitError(error.code as ErrorCode, error.message);
  }
}

/** Call when all is written: a plugin may hold a timer or a connection, which would keep the process alive. */
export function exitDespitePlugins(): void {
  setTimeout(() => process.exit(), 1000).unref();
}

function importUnbundled<Module>(path: string): Promise<Module> {
  return import(new URL(`../${path}`, import.meta.url).href) as Promise<Module>;
}
