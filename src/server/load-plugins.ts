import { existsSync } from 'node:fs';
import { register } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { badInput } from '../git/runtime/errors.js';
import { checkExtensions, combineExtensions, type Extensions } from './extensions.js';

/** The extensions that the files of `--plugin` export, as their default or by name. */
export async function loadPlugins(files: readonly string[]): Promise<Extensions> {
  register('./plugin-imports.js', import.meta.url);
  const all: Extensions[] = [];
  for (const file of files) {
    const origin = `The plugin ${JSON.stringify(file)}`;
    if (!existsSync(file)) throw badInput(`${origin} does not exist.`);
    const exports = (await import(pathToFileURL(resolve(file)).href).catch((error: unknown) => {
      throw badInput(`${origin} cannot be loaded: ${String(error)}`);
    })) as Record<string, unknown>;
    if (Object.keys(exports).length === 0) throw badInput(`${origin} exports nothing.`);
    const { default: whole = { ...exports } } = exports;
    // Passing over it would leave the server open.
    if (exports.authenticate && (whole as Extensions | null)?.authenticate !== exports.authenticate)
      throw badInput(`${origin} has a default export, so authenticate must be in that.`);
    all.push(checkExtensions(whole, origin));
  }
  return combineExtensions(all);
}
