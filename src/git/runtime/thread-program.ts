import { createRequire } from 'node:module';

/** The file behind one of the package's `imports`, which hold for the bundled command too. Undefined inside someone else's bundle. */
export function threadProgram(name: `#${string}`): string | undefined {
  try {
    return createRequire(import.meta.url).resolve(name);
  } catch {
    return undefined;
  }
}
