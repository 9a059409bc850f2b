/** The little of it that is used. TypeScript declares it only together with the browser's globals. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: { memory: { buffer: ArrayBuffer } } };
};

/**
 * A module that the build has assembled, with its memory, which never grows. Undefined where there is no WebAssembly,
 * as under `--jitless` or a tight limit on address space, so each needs a way to do without.
 */
export function instantiate(base64: string): { exports: object; memory: ArrayBuffer } | undefined {
  try {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(base64, 'base64')));
    return { exports, memory: exports.memory.buffer };
  } catch {
    return undefined;
  }
}
