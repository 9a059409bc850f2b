import type { HashAlgorithm, Oid } from '../hash/hash.js';
import { quoted } from '../runtime/errors.js';
import { badAnswer, badPack, FetchError } from './fetch-error.js';
import { HttpTransport, type Body } from './http-transport.js';
import { DELIMITER, FLUSH, lineOf, packetOf, readPackets, type Packet } from './packets.js';
import type { LazyFetchSettings } from './settings.js';

/** For all that is not the pack: capabilities, progress and keep-alives. */
const MOST_OTHER_BYTES = 1024 * 1024;
const PACKET_OVERHEAD = 5;

const PACK_BAND = 1;
const PROGRESS_BAND = 2;
const ERROR_BAND = 3;

interface Offer {
  readonly base: URL;
  readonly namesFormat: boolean;
  readonly canFilter: boolean;
}

/** The `fetch` command of protocol version 2 (gitprotocol-v2), against one remote. */
export class UploadPack {
  readonly #transport: HttpTransport;
  /** Kept while fetches succeed, so that each is one round trip. */
  #offer: Offer | undefined;

  constructor(
    readonly remote: URL,
    private readonly hash: HashAlgorithm,
    private readonly settings: LazyFetchSettings,
  ) {
    this.#transport = new HttpTransport(settings);
  }

  /** The bytes of a pack with these objects. A tree comes with the trees below it, but with no blob. */
  async *fetchPack(wants: readonly Oid[], signal: AbortSignal): AsyncGenerator<Buffer, void> {
    try {
      const { base, namesFormat, canFilter } = (this.#offer ??= await this.#discover(signal));
      const request = [
        ...['command=fetch', ...(namesFormat ? [`object-format=${this.hash.name}`] : [])].map(packetOf),
        DELIMITER,
        ...['no-progress', 'ofs-delta', ...(canFilter ? ['filter blob:none'] : [])].map(packetOf),
        ...wants.map((oid) => packetOf(`want ${oid}`)),
        packetOf('done'),
        FLUSH,
      ];
      yield* this.#packIn(await this.#transport.post(base, request.join(''), signal));
    } catch (error) {
      if (error instanceof FetchError) this.#offer = undefined;
      throw error;
    }
  }

  async #discover(signal: AbortSignal): Promise<Offer> {
    const { base, body } = await this.#transport.discover(this.remote, signal);
    const capabilities = new Map<string, string>();
    let isOpen = false;
    const check = this.#checker();
    for await (const packet of readPackets(body)) {
      check(packet);
      if (typeof packet === 'string') {
        if (isOpen) break;
        continue;
      }
      const line = lineOf(packet);
      if (isOpen) capabilities.set(line.split('=', 1)[0] ?? '', line.slice(line.indexOf('=') + 1));
      else if (line === 'version 2') isOpen = true;
      // Some servers open as version 0 does.
      else if (!line.startsWith('# service=')) throw new FetchError('the remote does not speak protocol version 2');
    }
    const features = capabilities.get('fetch')?.split(' ');
    if (!features) throw new FetchError('the remote does not offer the fetch command');
    if ((capabilities.get('object-format') ?? 'sha1') !== this.hash.name) {
      throw new FetchError(`the remote does not name its objects with ${this.hash.name}`);
    }
    return { base, namesFormat: capabilities.has('object-format'), canFilter: features.includes('filter') };
  }

  async *#packIn(body: Body): AsyncGenerator<Buffer, void> {
    const { maxSize } = this.settings;
    let isInPack = false;
    let size = 0;
    const check = this.#checker();
    for await (const packet of readPackets(body)) {
      const isMark = typeof packet === 'string';
      if (isInPack && !isMark && packet[0] === PACK_BAND && packet.length > 1) {
        if ((size += packet.length - 1) > maxSize)
          throw badPack(`has more than the ${maxSize} bytes of \`lazyFetchMaxSize\``);
        yield packet.subarray(1);
        continue;
      }
      check(packet);
      if (packet === FLUSH && isInPack) return;
      if (packet === FLUSH) throw badAnswer('has no pack');
      // A shallow remote sends a section about its boundary first.
      if (!isInPack) isInPack = !isMark && lineOf(packet) === 'packfile';
      else if (!isMark && packet[0] === ERROR_BAND) throw this.#refusal(packet.subarray(1));
      else if (isMark || (packet[0] !== PACK_BAND && packet[0] !== PROGRESS_BAND)) {
        throw badAnswer('has something else in the middle of its pack');
      }
    }
  }

  /** Gives a check for each packet that is no part of the pack. */
  #checker(): (packet: Packet) => void {
    let bytes = 0;
    return (packet) => {
      if ((bytes += packet.length + PACKET_OVERHEAD) > MOST_OTHER_BYTES) throw badAnswer('goes on without end');
      if (typeof packet !== 'string' && packet.toString('latin1', 0, 4) === 'ERR ')
        throw this.#refusal(packet.subarray(4));
    };
  }

  #refusal(text: Buffer): FetchError {
    return new FetchError(`the remote says ${quoted(this.#transport.withoutSecrets(lineOf(text)))}`, true);
  }
}
