import { median, withPackgate } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';

const REQUESTS = 400;
/** The smaller repositories have about this many pages, and both sizes must find as much in the caches. */
const MOST_PAGES = 100;

const inRepository = (field) => `repository(name: $name) { page: ${field} }`;
const pageOf = (field, fields) =>
  `${field}first: 100, after: $after) { nodes { ${fields} } pageInfo { endCursor hasNextPage } }`;

const GROWTH = [
  { what: 'refs: a page', sizes: ['refs-100k', 'refs-1m'], field: inRepository(pageOf('refs(', 'qualifiedName oid')) },
  {
    what: 'packs: a page',
    sizes: ['packs-100', 'packs-1k'],
    field: inRepository(pageOf('packs(', 'name objectCount')),
  },
  {
    what: 'packs: a page of objects',
    sizes: ['packs-100', 'packs-1k'],
    field: inRepository(pageOf('objects(order: STORAGE, ', 'oid type size')),
  },
  {
    what: 'objects: a page',
    sizes: ['refs-100k', 'refs-1m'],
    field: inRepository(pageOf('objects(order: STORAGE, ', 'oid type size')),
  },
  {
    what: 'repositories: a page',
    sizes: ['repositories-1k', 'repositories-10k'],
    field: `page: ${pageOf('repositories(', 'nameWithOwner')}`,
  },
  {
    what: 'refs: a full sort by date',
    sizes: ['refs-100k', 'refs-1m'],
    field: inRepository(pageOf('refs(sort: ["-committerdate"], ', 'qualifiedName')),
    isSort: true,
  },
  {
    what: 'objects: a full sort by size',
    sizes: ['refs-100k', 'refs-1m'],
    field: inRepository(pageOf('objects(order: SIZE, ', 'oid size')),
    isSort: true,
  },
];

export async function growth(options) {
  startTable('Growth', ['Ten times the', 'Small, ms', 'Large, ms', 'Ratio']);
  for (const { what, sizes, field, isSort } of GROWTH) {
    const query = `query(${field.includes('$name') ? '$name: String!, ' : ''}$after: String) { ${field} }`;
    const times = [];
    for (const name of sizes) {
      const rounds = [];
      while (rounds.length < options.rounds) rounds.push(await (isSort ? timeSort : timePages)(query, name, options));
      times.push(median(rounds));
    }
    printRow([what, ...times.map(figure), against(times[1] / times[0], { atMost: isSort ? 12 : 1.5 })]);
  }
}

/** Goes through the first pages again and again. The first half warms the server. */
function timePages(query, name, options) {
  return withPackgate([pathOf(name, options)], async (server) => {
    const times = [];
    for (let after = null; times.length < 2 * REQUESTS;) {
      const { milliseconds, data } = await server.ask(query, { name, after });
      const { endCursor, hasNextPage } = (data.repository ?? data).page.pageInfo;
      after = times.push(milliseconds) % MOST_PAGES > 0 && hasNextPage ? endCursor : null;
    }
    return median(times.slice(REQUESTS));
  });
}

function timeSort(query, name, options) {
  const warmUps = ['refs-50k', 'refs-20k-packed'];
  const paths = [name, ...warmUps].map((each) => pathOf(each, options));
  return withPackgate(paths, async (server) => {
    for (const other of warmUps) await server.ask(query, { name: other });
    return (await server.ask(query, { name })).milliseconds;
  });
}
