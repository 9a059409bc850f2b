import { once } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const CHANGES = ['mkdirSync', 'rmdirSync', 'renameSync', 'linkSync', 'unlinkSync', 'unlink'];

/**
 * Runs `work`, and calls `before(number, call)` ahead of each system call by which it changes the disk. What that
 * throws is the call's failure. A flush is only noted, and waits for what `before` returns. Returns the calls as
 * `name path…`.
 */
export async function atWriteSteps(before, work) {
  const calls = [];
  const created = new Map();
  const originals = {};
  const intercept = (name, replace) => (fs[name] = replace((originals[name] = fs[name])));
  const step = (name, ...paths) => {
    const call = [name.replace('Sync', ''), ...paths.filter((path) => typeof path === 'string')].join(' ');
    return before(calls.push(call), call);
  };

  for (const name of CHANGES) {
    intercept(
      name,
      (original) =>
        (...args) => (step(name, ...args), original(...args)),
    );
  }
  intercept('openSync', (original) => (path, flags, mode) => {
    if (flags === 'wx') step('create', path);
    const fd = original(path, flags, mode);
    created.set(fd, { path, isNew: flags === 'wx' });
    return fd;
  });
  intercept('writeSync', (original) => (fd, ...rest) => {
    if (created.get(fd)?.isNew) step('write', created.get(fd).path);
    return original(fd, ...rest);
  });
  intercept('fsync', () => (fd, done) => void Promise.resolve(step('fsync', created.get(fd).path)).then(() => done()));
  syncBuiltinESMExports();
  try {
    await work();
  } finally {
    Object.assign(fs, originals);
    syncBuiltinESMExports();
  }
  return calls;
}

/** Runs `work`, in which a call of these functions of `fs` fails with the code that `codeFor` gives for its arguments. */
export async function withFailingCalls(names, codeFor, work) {
  const originals = Object.fromEntries(names.map((name) => [name, fs[name]]));
  for (const name of names) {
    fs[name] = (...args) => {
      const code = codeFor(...args);
      if (code) throw Object.assign(new Error(code), { code });
      return originals[name](...args);
    };
  }
  syncBuiltinESMExports();
  try {
    return await work();
  } finally {
    Object.assign(fs, originals);
    syncBuiltinESMExports();
  }
}

/** Runs `work`, whose first flush calls `stop`, and lasts until the writer has been told to stop. */
export async function heldUntilStopped(stop, work) {
  const { throwIfAborted } = AbortSignal.prototype;
  // The writer's signal is the last one to have been checked.
  let signal;
  AbortSignal.prototype.throwIfAborted = function () {
    throwIfAborted.call((signal = this));
  };
  const hold = async () => {
    // Waiting for a signal does not keep a process alive.
    const alive = setInterval(() => undefined, 60_000);
    await Promise.all([once(signal, 'abort'), stop()]);
    clearInterval(alive);
  };
  try {
    await atWriteSteps((_, call) => call.startsWith('fsync') && !signal.aborted && hold(), work);
  } finally {
    AbortSignal.prototype.throwIfAborted = throwIfAborted;
  }
}

const load = (module) => import(/* @vite-ignore */ `../../src/git/maintenance/${module}.js`);

/** Every kind of write, by name. */
export const WRITES = {
  'write an object': async (job) =>
    (await load('loose/write-object')).writeObject(job, 'blob', Buffer.from('A new object.\n')),
  'pack and prune loose objects': async (job) => {
    const baseName = await (await load('pack/pack-objects')).packObjects(job, { loose: true });
    if (baseName) await (await load('loose/prune-loose')).pruneLoose(job, baseName);
  },
  'store a fetched pack': async (job) => {
    const { receivePack } = await import('../../src/git/promisor/receive-pack.js');
    const { packOf, blobOid } = await import('./remote.js');
    const content = Buffer.from('A fetched object.\n');
    const wants = [blobOid(content, job.view.hash.name)];
    await receivePack(job, { wants, bytes: [packOf([{ content }], job.view.hash.name)], maxSize: 1024 });
  },
  'write an index': async (job) => (await load('midx/write-index')).writeMultiPackIndex(job),
  'add a layer': async (job) => (await load('midx/write-index')).writeMultiPackIndex(job, { incremental: true }),
  repack: async (job) => (await load('midx/repack')).repackMultiPackIndex(job),
  expire: async (job) => (await load('midx/expire')).expireMultiPackIndex(job),
  'write a bitmap': async (job) => (await load('midx/write-index')).writeMultiPackIndex(job, { bitmap: true }),
  'repack geometrically': async (job) => (await load('repack/repack')).repack(job),
  'repack in full': async (job) => (await load('repack/repack')).repack(job, { strategy: 'full' }),
  'write a commit-graph': async (job) => (await load('commit-graph/write-graph')).writeCommitGraph(job),
};

/** The same for the writes that change how refs and their logs are stored. */
export const REF_WRITES = {
  'pack refs': async (job) => (await load('refs/pack-refs')).packRefs(job),
  'expire reflogs': async (job) => (await load('refs/expire-reflogs')).expireReflogs(job),
};
