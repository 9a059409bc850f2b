// Opens a repository and reads the author and the message of each commit, after doing the same on another one.
// The oids of both come as JSON on standard input.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';

const READERS = {
  async packgate() {
    const { openRepository } = await import('../../dist/git/index.js');
    return (path, oids) => {
      const repository = openRepository(path);
      return oids.map((oid) => repository.readCommit(oid)).map(({ author, message }) => [author.email, message]);
    };
  },
  async libgit2() {
    const { Repository } = await import('@napi-rs/simple-git');
    return (path, oids) => {
      const repository = new Repository(path);
      return oids.map((oid) => repository.findCommit(oid)).map((commit) => [commit.author().email(), commit.message()]);
    };
  },
};

const [reader, warmUpPath, path] = process.argv.slice(2);
const [warmUpOids, oids] = JSON.parse(readFileSync(0, 'utf8'));
const read = await READERS[reader]();
read(warmUpPath, warmUpOids);
const start = performance.now();
const commits = read(path, oids);
const milliseconds = performance.now() - start;
const digest = createHash('sha256');
for (const [email, message] of commits) digest.update(`${email} ${message.trim()}\n`);
console.log(JSON.stringify({ milliseconds, digest: digest.digest('hex') }));
