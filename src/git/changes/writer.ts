import type { Person } from '../objects/actor.js';
import type { Signer } from '../objects/signatures/signed-text.js';
import type { ByteString } from '../text/bytes.js';
import type { Job } from '../write/job.js';

export const HOOK_MODES = ['refuse', 'ignore', 'run'] as const;

export interface HookSettings {
  readonly mode: (typeof HOOK_MODES)[number];
  /** For each run of a hook, in seconds. */
  readonly timeout: number;
}

/** As hooks are told of it. Each side is an oid, all zeros for none, or for HEAD `ref:` and a name. */
export interface RefChange {
  readonly name: ByteString;
  readonly before: string;
  readonly after: string;
}

/** Who changes a repository, and under which rules. */
export interface Writer extends Job {
  readonly committer: Person;
  readonly hooks: HookSettings;
  readonly signer?: Signer | undefined;
  /** Whether the writer has a grant for a ref, by its full name. */
  readonly mayChange?: ((name: ByteString) => boolean) | undefined;
  /** Told as soon as refs have changed. */
  readonly onChanged?: ((changes: readonly RefChange[]) => void) | undefined;
  /** Told of a hook that failed when it could no longer stop the change. */
  readonly warn?: ((message: string) => void) | undefined;
}
