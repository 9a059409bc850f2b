import { expect } from 'vitest';
import { PAGE_INFO, readAllPages } from './server.js';

const FLAGS = {
  exclude: 'exclude',
  pointsAt: 'points-at',
  contains: 'contains',
  noContains: 'no-contains',
  merged: 'merged',
  noMerged: 'no-merged',
};

/** The arguments of `git for-each-ref` for those of `refs` and `format`. */
function argumentsFor({ filter = {}, sort = [], template = '%(refname)', quote }) {
  return [
    '--no-replace-objects',
    'for-each-ref',
    `--format=${template}`,
    ...(quote ? [`--${quote.toLowerCase()}`] : []),
    ...sort.toReversed().map((key) => `--sort=${key}`),
    // Git compares its first two refs by time even under a date format, unless a key before it has loaded them.
    '--sort=color:reset',
    ...(sort.length === 0 ? ['--sort=refname'] : []),
    ...Object.entries(FLAGS).flatMap(([name, flag]) => (filter[name] ?? []).map((value) => `--${flag}=${value}`)),
    ...(filter.ignoreCase ? ['--ignore-case'] : []),
    ...(filter.includeRootRefs ? ['--include-root-refs'] : []),
    ...(filter.omitEmpty ? ['--omit-empty'] : []),
    ...(filter.patterns ?? []),
  ];
}

/** What Git prints, one byte to a character. */
export function gitListing(repository, request) {
  return repository.bytes(argumentsFor(request)).toString('latin1');
}

/** The same from a server, read in pages. */
export async function servedListing(server, { filter, sort, template = '%(refname)', quote, name }, paging) {
  const readPage = async (page) => {
    const { refs } = await server.repository(
      `refs(filter: $filter, sort: $sort, ${page}) {
        nodes { format(template: $template, quote: $quote, encoding: BASE64) } ${PAGE_INFO}
      }`,
      {
        name,
        declare: '$filter: RefFilter, $sort: [String!], $template: String!, $quote: QuoteStyle',
        variables: { filter, sort, template, quote },
      },
    );
    return refs;
  };
  const nodes = await readAllPages(readPage, { size: 10_000, ...paging });
  return nodes.map(({ format }) => `${Buffer.from(format, 'base64').toString('latin1')}\n`).join('');
}

export async function expectListingAsGit(server, repository, request, paging) {
  expect(await servedListing(server, request, paging), JSON.stringify(request)).toBe(gitListing(repository, request));
}

/** The full names that `refs` lists with these arguments, given as GraphQL text. */
export async function listedNames(server, args = '', options = undefined) {
  const { refs } = await server.repository(`refs(first: 10000, ${args}) { nodes { qualifiedName } }`, options);
  return refs.nodes.map(({ qualifiedName }) => qualifiedName);
}

/** One ref through a template. */
export async function formatted(server, ref, template, options = undefined) {
  const fields = `ref(qualifiedName: ${JSON.stringify(ref)}) { format(template: ${JSON.stringify(template)}) }`;
  return (await server.repository(fields, options)).ref.format;
}
