import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { pino } from 'pino';
import { expect } from 'vitest';
import { HttpService } from '../../src/server/http-service.js';
import { parseSettings } from '../../src/server/settings.js';
import { afterFile } from './cleanup.js';

/** Talks to a running server. */
export class Client {
  constructor(origin, headers = {}) {
    this.origin = origin;
    this.url = `${origin}/graphql`;
    this.headers = headers;
  }

  withToken(token) {
    return new Client(this.origin, { authorization: `Bearer ${token}` });
  }

  /** The HTTP response. */
  post(query, variables, { headers, ...init } = {}) {
    return fetch(this.url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: 'application/json', ...this.headers, ...headers },
      body: JSON.stringify({ query, variables }),
      ...init,
    });
  }

  /** `{ data, errors }` */
  async execute(query, variables) {
    return (await this.post(query, variables)).json();
  }

  /** The data of a query that must have no error. */
  async data(query, variables) {
    const { data, errors } = await this.execute(query, variables);
    expect(errors).toBeUndefined();
    return data;
  }

  /** Fields of one repository, which must have no error. `declare` holds the variables' types: `$oid: GitObjectID`. */
  async repository(fields, { name = 'repo', declare, variables } = {}) {
    return (await this.data(inRepository(fields, name, declare), variables)).repository;
  }

  /** The first error of fields of one repository, which must have one, as `{ code, message, path }`. */
  async failure(fields, { name = 'repo', declare, variables } = {}) {
    const { errors } = await this.execute(inRepository(fields, name, declare), variables);
    expect(errors).toBeDefined();
    return { ...errors[0].extensions, message: errors[0].message, path: errors[0].path };
  }
}

export function inRepository(fields, name = 'repo', declare = undefined) {
  return `query${declare ? `(${declare})` : ''} { repository(name: ${JSON.stringify(name)}) { ${fields} } }`;
}

/** A real server in this process, on a free loopback port, until the test file ends. */
export async function startServer(paths, settings = {}, extensions = {}) {
  const logs = [];
  const log = new EventEmitter();
  const logger = pino({}, { write: (line) => (logs.push(JSON.parse(line)), log.emit('line')) });
  /** Waits until this many requests that pass the test have ended, and gives their log entries. */
  const ended = async (count, keep = ({ route }) => route === 'graphql') => {
    while (logs.filter(keep).length < count) await once(log, 'line');
    return logs.filter(keep);
  };
  const service = new HttpService(parseSettings({ paths: [paths].flat(), ...settings }), logger, extensions);
  const server = createServer(service.handle).on('upgrade', service.upgrade).listen(0, '127.0.0.1');
  // After seconds of synchronous Git, the server would close an idle connection just as the client reuses it.
  server.keepAliveTimeout = 0;
  await once(server, 'listening');
  const stop = async () => {
    server.close().closeAllConnections();
    await service.close();
  };
  afterFile(async () => {
    await stop();
    expect(logs.filter(({ level }) => level >= pino.levels.values.error)).toEqual([]);
  });
  const { registry } = service.services;
  const client = new Client(`http://127.0.0.1:${server.address().port}`);
  return Object.assign(client, { service, registry, logs, ended, stop, counters: registry.options.resources.counters });
}

/**
 * Every node of a connection, page by page. `readPage` gets the page arguments as GraphQL text, and returns the
 * connection with `nodes` and PAGE_INFO selected.
 */
export async function readAllPages(readPage, { size = 3, backwards = false } = {}) {
  const nodes = [];
  for (let cursor = null; ;) {
    const page = await readPage(
      `${backwards ? 'last' : 'first'}: ${size}, ${backwards ? 'before' : 'after'}: ${JSON.stringify(cursor)}`,
    );
    nodes[backwards ? 'unshift' : 'push'](...page.nodes);
    if (!page.pageInfo[backwards ? 'hasPreviousPage' : 'hasNextPage']) return nodes;
    cursor = page.pageInfo[backwards ? 'startCursor' : 'endCursor'];
  }
}

export const PAGE_INFO = 'pageInfo { hasNextPage hasPreviousPage startCursor endCursor }';
