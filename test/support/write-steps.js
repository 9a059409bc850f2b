import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const CHANGES = ['mkdirSync', 'rmdirSync', 'renameSync', 'linkSync', 'unlinkSync', 'unlink'];

/**
 * Runs `work`, and calls `before(number, call)` ahead of each system call by which it changes the disk. What that
 * throws is the call's failure. Returns the calls as `name path…`.
 */
export async function atWriteSteps(before, work) {
  const calls = [];
  const created = new Map();
  const originals = {};
  const intercept = (name, replace) => (fs[name] = replace((originals[name] = fs[name])));
  const step = (name, ...paths) => {
    const call = [name.replace('Sync', ''), ...paths.filter((path) => typeof path === 'string')].join(' ');
    before(calls.push(call), call);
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
  intercept('fsync', (original) => (fd, done) => (step('fsync', created.get(fd).path), original(fd, done)));
  syncBuiltinESMExports();
  try {
    await work();
  } finally {
    Object.assign(fs, originals);
    syncBuiltinESMExports();
  }
  return calls;
}

/** Every kind of write, by name. `load` imports a module of src/git/maintenance, from the sources or from the build. */
export const WRITES = {
  'write an object': async (job, load) =>
    (await load('loose/write-object')).writeObject(job, 'blob', Buffer.from('A new object.\n')),
  'pack and prune loose objects': async (job, load) => {
    const baseName = await (await load('pack/pack-objects')).packObjects(job, { loose: true });
    if (baseName) await (await load('loose/prune-loose')).pruneLoose(job, baseName);
  },
  'write an index': async (job, load) => (await load('midx/write-index')).writeMultiPackIndex(job),
  'add a layer': async (job, load) => (await load('midx/write-index')).writeMultiPackIndex(job, { incremental: true }),
  repack: async (job, load) => (await load('midx/repack')).repackMultiPackIndex(job),
  expire: async (job, load) => (await load('midx/expire')).expireMultiPackIndex(job),
  'write a commit-graph': async (job, load) => (await load('commit-graph/write-graph')).writeCommitGraph(job),
};
