import { constants, createInflate, deflateSync } from 'node:zlib';

/** The native half of a zlib stream, which Node does not document. */
interface NativeHandle {
  onerror: (message: string, errno: number, code: string) => void;
  reset(): void;
  writeSync(flush: number, input: Buffer, from: number, length: number, output: Buffer, to: number, room: number): void;
}

interface StreamInternals {
  readonly _handle?: Partial<NativeHandle>;
  readonly _writeState?: unknown;
}

/**
 * One zlib engine for all short streams. `inflateSync` sets one up and leaves it to the garbage collector on every
 * call, which costs more than inflating a commit, and it cannot stop after the few bytes of a header.
 */
export class InflateEngine {
  /** Of the last run. */
  inputUsed = 0;
  written = 0;
  #failure: string | undefined;

  private constructor(
    private readonly handle: NativeHandle,
    /** What is left of the output and of the input. */
    private readonly leftOver: Uint32Array,
  ) {
    handle.onerror = (_message, _errno, code) => (this.#failure = code);
  }

  /** Undefined unless this version of Node has the internals that it needs, and they pass a trial. */
  static create(): InflateEngine | undefined {
    const { _handle: handle, _writeState: leftOver } = createInflate() as StreamInternals;
    if (!handle?.reset || !handle.writeSync || !(leftOver instanceof Uint32Array)) return undefined;
    const engine = new InflateEngine(handle as NativeHandle, leftOver);
    const [input, output] = [deflateSync('trial'), Buffer.alloc(8)];
    const works =
      engine.run(input.subarray(0, -1), output, true) === 'Z_BUF_ERROR' &&
      engine.run(input, output, true) === undefined &&
      engine.inputUsed === input.length &&
      output.toString('latin1', 0, engine.written) === 'trial';
    handle.reset();
    return works ? engine : undefined;
  }

  /** Inflates until the stream ends or `output` is full. Returns zlib's code for a failure. */
  run(input: Buffer, output: Buffer, isWholeStream: boolean): string | undefined {
    this.handle.reset();
    return this.goOn(input, output, isWholeStream);
  }

  /** The same for the next piece of a stream. */
  goOn(input: Buffer, output: Buffer, isWholeStream = false): string | undefined {
    this.#failure = undefined;
    const flush = isWholeStream ? constants.Z_FINISH : constants.Z_SYNC_FLUSH;
    this.handle.writeSync(flush, input, 0, input.length, output, 0, output.length);
    this.written = output.length - (this.leftOver[0] ?? 0);
    this.inputUsed = input.length - (this.leftOver[1] ?? 0);
    return this.#failure;
  }
}
