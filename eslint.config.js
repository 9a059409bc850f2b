import { readdirSync } from 'node:fs';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports point down this list, never up. */
const LAYERS = [
  'cli',
  'server',
  'graphql',
  'git/library',
  'git/repository',
  'git/changes',
  'git/maintenance',
  'git/promisor',
  'git/write',
  'git/archive',
  'git/merge',
  'git/ref-filter',
  'git/history',
  'git/search',
  'git/content',
  'git/diff',
  'git/attributes',
  'git/mailmap',
  'git/revisions',
  'git/graph',
  'git/view',
  'git/refs',
  'git/odb',
  'git/objects',
  'git/config',
  'git/tables',
  'git/zlib',
  'git/files',
  'git/text',
  'git/lists',
  'git/runtime',
  'git/hash',
];

const foldersIn = (path) =>
  readdirSync(new URL(`src/${path}`, import.meta.url), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => path + name);
const unplaced = [...foldersIn(''), ...foldersIn('git/')].filter(
  (name) => !['git', 'browser', ...LAYERS].includes(name),
);
if (unplaced.length > 0)
  throw new Error(`Give src/${unplaced[0]} its place in LAYERS here, and in docs/architecture.md.`);

const NO_PROCESSES = {
  regex: '^(node:)?child_process$',
  message: 'Packgate never runs git, and no other program but a repository’s hooks.',
};
const NO_GRAPHQL = {
  regex: '^(graphql|@graphql-|dataloader|node:http)',
  message: 'The core knows nothing of GraphQL or HTTP.',
};

const ONLY_THE_API = {
  regex: '^(\\.\\./)+(cli|server|graphql|git)/',
  message: 'The repository browser uses nothing but the public API.',
};

function importDirection(layer, index) {
  const above = LAYERS.slice(0, index).map((name) => name.replace('git/', ''));
  const upwards = {
    regex: `^(\\.\\./)+(git/)?(${above.join('|')})/`,
    message: `${layer} may import only from the layers below it.`,
  };
  const patterns = [NO_PROCESSES, ...(index > 0 ? [upwards] : []), ...(layer.startsWith('git/') ? [NO_GRAPHQL] : [])];
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default defineConfig(
  globalIgnores(['**/dist/', '**/generated/']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: ['error', 'smart'], 'prefer-const': 'error' } },
  { files: ['**/*.{ts,tsx}'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  LAYERS.map(importDirection),
  {
    files: ['src/browser/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [ONLY_THE_API] }] },
  },
  // These also hold code that runs in the page.
  { files: ['test/e2e/browser*.js'], languageOptions: { globals: globals.browser } },
);
