import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { Pacer } from '../../git/runtime/pacer.js';

const MOST_WAITING = 256;

/** Writes a socket's messages one after another, as fast as the client reads. While it is behind, it is not listened to. */
export class Outbox {
  #last: Promise<void> = Promise.resolve();
  #waiting = 0;

  constructor(
    private readonly webSocket: WebSocket,
    private readonly connection: Socket,
  ) {
    connection.on('drain', () => this.#regulate());
    // Each is answered by the library.
    webSocket.on('ping', () => this.#regulate());
  }

  /** One message, which may come in pieces. It resolves once the system has taken it, or the socket has closed. */
  send(message: string | Iterable<string>): Promise<void> {
    this.#waiting++;
    this.#regulate();
    return (this.#last = this.#last.then(async () => {
      await (typeof message === 'string' ? this.#write(message, true) : this.#writePieces(message));
      this.#waiting--;
      this.#regulate();
    }));
  }

  async #writePieces(pieces: Iterable<string>): Promise<void> {
    const pacer = new Pacer();
    for (const piece of pieces) {
      if (this.webSocket.readyState !== this.webSocket.OPEN) return;
      await this.#write(piece, false);
      if (pacer.isDue()) await pacer.pause();
    }
    await this.#write('', true);
  }

  #write(text: string, isLast: boolean): Promise<void> {
    return new Promise((resolve) => this.webSocket.send(text, { fin: isLast }, () => resolve()));
  }

  #regulate(): void {
    if (this.connection.writableNeedDrain || this.#waiting > MOST_WAITING) this.webSocket.pause();
    else if (this.webSocket.isPaused) this.webSocket.resume();
  }
}
