import fc from 'fast-check';
import { afterAll } from 'vitest';
import { runCleanups } from './cleanup.js';

// Seeded, so that a failure repeats. TEST_SEED explores other cases.
fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 1) });

afterAll(() => runCleanups());
