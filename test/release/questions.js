// What is asked of a release when it is recorded, and of today's code in the test.
import { getNamedType, isAbstractType, isLeafType, isRequiredArgument } from 'graphql';

const APP = 'repository(owner: "acme", name: "app")';
const inApp = (...steps) => [APP, ...steps];
const object = (expression, type, ...steps) => inApp(`object(expression: "${expression}")`, `... on ${type}`, ...steps);
const commit = (...steps) => object('main', 'Commit', ...steps);
const PACK = inApp('object(expression: "main")', 'storage', 'pack');
const COMPARISON = inApp('compare(base: "v1.9", head: "main")');

/** `[the way to a connection, its field, its arguments, what tells its items apart]`, for each order of each. */
export const CONNECTIONS = [
  [[], 'repositories', '', 'nameWithOwner'],
  ...[
    '',
    'direction: DESC',
    'refPrefix: "refs/heads/", query: "topic"',
    'filter: { patterns: ["refs/heads"], contains: ["topic/1"], ignoreCase: true }',
    'sort: ["-creatordate", "objecttype"]',
    'sort: ["subject"]',
    ...['VERSION', 'TAG_COMMIT_DATE', 'CREATOR_DATE', 'AUTHOR_DATE', 'OBJECT_SIZE'].map(
      (field) => `orderBy: { field: ${field}, direction: DESC }`,
    ),
  ].map((args) => [inApp(), 'refs', args, 'qualifiedName']),
  [inApp('ref(qualifiedName: "main")'), 'reflog', '', 'newOid'],
  ...['OID', 'STORAGE', 'SIZE', 'DISK_SIZE'].map((order) => [inApp(), 'objects', `order: ${order}`, 'oid']),
  [inApp(), 'objects', 'filter: { types: [BLOB] }', 'oid'],
  [inApp(), 'packs', '', 'name'],
  ...['OFFSET', 'OID'].map((order) => [PACK, 'entries', `order: ${order}`, 'oid']),
  [inApp('multiPackIndex'), 'entries', '', 'oid'],
  [inApp(), 'submodules', '', 'path'],
  [commit(), 'submodules', '', 'path'],
  [commit(), 'parents', '', 'oid'],
  [commit(), 'authors', '', 'name'],
  ...['', 'path: "src"', 'recursive: true'].map((args) => [commit(), 'files', args, 'path']),
  [commit('diff(base: "v1.9")'), 'files', '', 'path'],
  ...[
    '',
    'path: "src"',
    'path: "src/*.js"',
    'path: "new.txt", follow: true',
    'firstParent: true, exclude: ["v1.9"]',
    'author: { emails: ["author@example.com"] }, since: "2020-01-01T00:00:00Z", until: "2030-01-01T00:00:00Z"',
  ].map((args) => [commit(), 'history', args, 'oid']),
  [COMPARISON, 'commits', '', 'oid'],
];

/** The way to each kind of thing that has an id. */
export const NODES = [
  inApp(),
  inApp('head'),
  inApp('ref(qualifiedName: "v1.9")'),
  commit(),
  object('v1.9', 'Tag'),
  object('main:src', 'Tree'),
  object('main:café.txt', 'Blob'),
  COMPARISON,
  PACK,
  inApp('multiPackIndex'),
];

/** The value at the end of a way. `ask` takes a query and gives its data. */
export async function follow(ask, way, selection) {
  const data = await ask(`{ ${way.reduceRight((inner, step) => `${step} { ${inner} }`, selection)} }`);
  return way.reduce((value, step) => (step.startsWith('...') ? value : value[/^\w+/.exec(step)[0]]), data);
}

export async function readEdges(ask, [way, field, args, key], page) {
  return (await follow(ask, [...way, `${field}(${args} ${page})`], `edges { cursor node { ${key} } }`)).edges;
}

/** The items on both sides of a cursor. */
export async function readAround(ask, connection, cursor) {
  const read = async (page) => (await readEdges(ask, connection, page)).map(({ node }) => node[connection[3]]);
  return { before: await read(`first: 2, before: "${cursor}"`), after: await read(`first: 2, after: "${cursor}"`) };
}

/** These differ between runs or between versions of Git, or are free to change, or repeat another field. */
const UNSTEADY = /\.(?:id|modifiedAt|all|edges|pageInfo)$|^MultiPackIndex\.(?:checksum|layers)$/;
const REQUIRED_ARGUMENTS = {
  path: '"new.txt"',
  template: '"%(objectname) %(objecttype)"',
  base: '"v1.9"',
  head: '"main"',
  headRef: '"main"',
  qualifiedName: '"topic/1"',
  expressions: '["main~2", "absent"]',
  name: '"absent.pack"',
  oid: '"e69de29bb2d1d6434b8b29ae775ad8c2e48c5391"',
};

/** Every steady field of a type in a schema, with the defaults of its arguments, down to what has an id of its own. */
export function everyField(schema, type, above = []) {
  const fields = type.getFields();
  if (above.includes(type) || (above.length > 0 && fields.id)) return fields.oid ? '__typename oid' : '__typename';
  const steady = Object.values(fields).filter(({ name }) => !UNSTEADY.test(`${type.name}.${name}`));
  const selections = steady.map(({ name, args, type: wrapped }) => {
    const given = args.filter(isRequiredArgument).map((arg) => `${arg.name}: ${REQUIRED_ARGUMENTS[arg.name]}`);
    if (args.some((arg) => arg.name === 'first')) given.push('first: 1');
    if (`${type.name}.${name}` === 'Repository.object') given.push('expression: "main"');
    const inner = getNamedType(wrapped);
    const call = given.length > 0 ? `${name}(${given})` : name;
    return isLeafType(inner) ? call : `${call} { ${everyField(schema, inner, [...above, type])} }`;
  });
  return `${isAbstractType(type) || above.length === 0 ? '__typename ' : ''}${selections.join(' ')}`;
}

export async function readNode(ask, schema, id, typeName) {
  return (await ask(`{ node(id: "${id}") { ... on ${typeName} { ${everyField(schema, schema.getType(typeName))} } } }`))
    .node;
}

/** Run in this order on the repositories, after everything else. */
export const MUTATIONS = [
  'writeObject(repository: "acme/app", type: BLOB, content: "bmV3") { oid }',
  'packObjects(repository: "acme/app", selection: { loose: true }) { objectCount }',
  'writeMultiPackIndex(repository: "acme/app") { packCount }',
  'repackMultiPackIndex(repository: "acme/app") { objectCount }',
  'expireMultiPackIndex(repository: "acme/app", dryRun: true)',
  'writeCommitGraph(repository: "acme/app") { commitCount hasChangedPaths }',
];

export async function runMutations(ask) {
  const answers = {};
  for (const mutation of MUTATIONS) Object.assign(answers, await ask(`mutation { ${mutation} }`));
  // The name of a pack that Packgate wrote depends on zlib.
  return { ...answers, expireMultiPackIndex: answers.expireMultiPackIndex.length };
}

const RAW = '/raw/587be6b4c3f93f93c489c0111bba5596147a26cb?repository=acme/app';
const JSON_TYPE = { 'content-type': 'application/json' };
const QUERY = '{ __typename }';
const post = (accept) => ({
  method: 'POST',
  headers: { ...JSON_TYPE, accept },
  body: JSON.stringify({ query: QUERY }),
});

/** `[path, the request, whether its body is steady]` */
const REQUESTS = [
  ['/'],
  ['/healthz', {}, true],
  ['/readyz/', {}, true],
  ['/metrics'],
  ['/graphql', { headers: { accept: 'text/html' } }],
  [`/graphql?query=${QUERY}`, {}, true],
  ['/graphql', post('application/json'), true],
  ['/graphql/', post('application/graphql-response+json'), true],
  ['/graphql', post('text/event-stream')],
  ['/graphql', { method: 'OPTIONS' }],
  [RAW, {}, true],
  [RAW, { method: 'HEAD' }],
  [RAW, { headers: { range: 'bytes=0-0' } }, true],
];

export async function readRoutes(origin) {
  const answers = [];
  for (const [path, init = {}, isSteady = false] of REQUESTS) {
    const response = await fetch(origin + path, { redirect: 'manual', ...init });
    const [type, location] = ['content-type', 'location'].map((name) => response.headers.get(name));
    const body = await response.text();
    answers.push({ path, status: response.status, type, location, body: isSteady ? body : null });
  }
  return answers;
}

export async function readMetricNames(origin) {
  return (await (await fetch(`${origin}/metrics`)).text()).match(/(?<=^# TYPE ).*/gm);
}

/** Each runs in the folder of the repositories, and prints JSON. */
export const COMMAND_LINES = [
  ['query', 'query A($name: String!) { repository(name: $name) { isBare } }', '--variables', '{"name":"one"}'],
  ['verify', '--json', 'acme/app'],
  ['maintain', '--json', '--dry-run', '--task', 'loose-objects,repack', '--batch-size', '1MB', 'acme/app'],
];

/** The flags in a command's help: `--flag`, or `--flag <` for one that takes a value. */
export function flagsIn(help) {
  return help.match(/(?<=^ {2}(?:-\w, )?)--[\w-]+(?: <)?/gm);
}

/** A value other than the default for each setting. Those of one group need each other. */
export const SETTINGS = [
  {
    port: 1234,
    host: '::1',
    workers: 2,
    basePath: '/git',
    graphiql: false,
    nodeFields: false,
    compression: false,
    logLevel: 'warn',
    drainTimeout: '500ms',
    cacheSize: '1.5 GiB',
    replaceRefs: true,
    hideRefs: ['refs/pull', '!refs/pull/1'],
    gpgKeys: '/keys/gpg',
    allowedSigners: '/keys/ssh',
    allowWrites: true,
    watch: 'poll',
    public: true,
    jwksUrl: 'https://example.com/keys',
    jwtIssuer: 'issuer',
    jwtAudience: 'audience',
    corsOrigins: ['https://example.com', '*'],
    maxBodySize: '3k',
    maxTokens: 11,
    maxDepth: 12,
    maxAliases: 0,
    maxCost: 13,
    maxListLength: 14,
    maxInlineSize: 100,
    maxResponseSize: '1mb',
    timeout: '2m',
    mutationTimeout: '2h',
    idleTimeout: 5,
    maxConcurrent: 15,
    maxQueued: 0,
    maxSubscriptions: 16,
  },
  {
    paths: ['/srv/one', '/srv/two'],
    tokens: [{ token: 'sixteen-characters', read: ['acme/*'], write: ['acme/app'] }],
    jwtSecret: 'thirty-two-characters-or-more-of-them',
    jwtIssuer: 'issuer',
    jwtAudience: 'audience',
  },
];

export function asVariables(settings) {
  return Object.entries(settings).map(([name, value]) => [
    `PACKGATE_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`,
    name === 'tokens' ? JSON.stringify(value) : String(value),
  ]);
}

export function asFlags(settings) {
  return Object.entries(settings).flatMap(([name, value]) => {
    const flag = name.replace(/[A-Z]/g, '-$&').toLowerCase();
    if (typeof value === 'boolean') return value ? `--${flag}` : `--no-${flag}`;
    return [value].flat().flatMap((item) => [`--${flag}`, String(item)]);
  });
}

/** Every name that the declarations of a built package's entry points export, by entry point. */
export async function readExports(folder, { exports }) {
  const { default: ts } = await import('typescript');
  const entries = Object.entries(exports).filter(([, file]) => file.endsWith('.js'));
  const declarationsOf = (file) => `${folder}/${file.replace(/\.js$/, '.d.ts')}`;
  const program = ts.createProgram(
    entries.map(([, file]) => declarationsOf(file)),
    { module: ts.ModuleKind.NodeNext, noLib: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const namesIn = (file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  return entries.flatMap(([entry, file]) => namesIn(declarationsOf(file)).map(({ name }) => `${entry} ${name}`));
}

/** One call of each method of `packgate/git`. */
export async function readLibrary({ openRepository, GitError }, path) {
  const repository = openRepository(path, { cacheSize: 2 ** 20, replaceRefs: true });
  const all = async (items) => {
    const found = [];
    for await (const item of items) found.push(item);
    return found;
  };
  const [commit, tree, blob, tag] = await Promise.all(
    ['main', 'main:src', 'main:new.txt', 'v1.9'].map((name) => repository.resolve(name)),
  );
  const refQuery = { patterns: ['refs/heads'], exclude: ['refs/heads/topic/2'], sort: ['-committerdate'] };
  const reach = { contains: ['v1.9'], noContains: ['main'], merged: ['main'], noMerged: ['topic/1'] };
  const answers = {
    objectFormat: repository.objectFormat,
    findObject: repository.findObject(blob),
    readContent: repository.readContent(blob).toString(),
    streamContent: Buffer.concat(await all(repository.streamContent(blob))).toString(),
    readCommit: repository.readCommit(commit),
    readTree: repository.readTree(tree),
    readTag: repository.readTag(tag),
    refs: await all(repository.refs({ ...refQuery, ...reach })),
    pointsAt: await all(repository.refs({ pointsAt: ['topic/4'] })),
    history: await all(repository.history('main', { path: 'src', firstParent: true, exclude: ['topic/2'] })),
    failure: await all(repository.history('absent')).catch((error) => error instanceof GitError && error.code),
  };
  repository.close();
  return answers;
}
