import { on, once } from 'node:events';
import { WebSocket } from 'ws';
import { afterFile } from './cleanup.js';

/** A WebSocket that speaks `graphql-transport-ws` by hand, so that it can also speak it wrongly. */
export class TestSocket {
  #count = 0;

  constructor(url, { protocol = 'graphql-transport-ws', ...options } = {}) {
    this.socket = new WebSocket(url.replace(/^http/, 'ws'), protocol, options);
    this.messages = on(this.socket, 'message', { close: ['close'] });
    /** `[code, reason]` */
    this.closed = new Promise((resolve) => this.socket.on('close', (code, reason) => resolve([code, String(reason)])));
    afterFile(() => this.socket.on('error', () => {}).terminate());
  }

  /** Acknowledged, unless the server has closed it instead. */
  static async open(url, { parameters, ...options } = {}) {
    const client = new TestSocket(url, options);
    await once(client.socket, 'open');
    client.send({ type: 'connection_init', payload: parameters });
    client.isAcknowledged = (await client.next())?.type === 'connection_ack';
    return client;
  }

  /** `[status, error]` of a handshake that is refused. */
  static async refusal(url, options) {
    const [, response] = await once(new TestSocket(url, options).socket, 'unexpected-response');
    return [response.statusCode, JSON.parse(Buffer.concat(await response.toArray())).errors[0]];
  }

  send(message) {
    this.socket.send(JSON.stringify(message));
  }

  /** Undefined once the socket has closed. */
  async next() {
    const { value } = await this.messages.next();
    return value && JSON.parse(value[0]);
  }

  start(query, rest) {
    const id = String(++this.#count);
    this.send({ id, type: 'subscribe', payload: { query, ...rest } });
    return id;
  }

  /** The payloads of an operation. A refusal is given as `{ refused: errors }`. */
  async run(query, rest) {
    const [id, payloads] = [this.start(query, rest), []];
    for (let message; (message = await this.next());) {
      if (message.id !== id) continue;
      if (message.type === 'error') return [{ refused: message.payload }];
      if (message.type === 'complete') break;
      payloads.push(message.payload);
    }
    return payloads;
  }
}
