import { defineConfig } from 'vitest/config';

const project = (name, test) => ({ extends: true, test: { name, ...test } });

export default defineConfig({
  // Otherwise Vitest loads both the ESM and the CommonJS build, and their classes do not recognise each other.
  resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
  test: {
    // The tests spend much of their time waiting for Git.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    restoreMocks: true,
    experimental: { fsModuleCache: true },
    setupFiles: ['test/support/setup.js'],
    projects: [
      // Files share a worker's modules: loading them anew for each file took a third of the time.
      project('unit', { include: ['test/**/*.test.js'], exclude: ['test/e2e/**'], isolate: false }),
      // These install packages, which can take minutes.
      project('e2e', { include: ['test/e2e/**/*.test.js'], fileParallelism: false, hookTimeout: 600_000 }),
    ],
  },
});
