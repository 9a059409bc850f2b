// Keeps a `git cat-file --batch` process open for each core. That command cannot list refs, so they are read from
// `packed-refs`, which spares this server from starting any process for a request.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { branch, newest, serve } from './serve.js';

const [git, cwd] = process.argv.slice(2);

function startReader() {
  const child = spawn(git, ['cat-file', '--batch'], { cwd });
  const waiting = [];
  let output = '';
  child.stdout.setEncoding('latin1').on('data', (chunk) => {
    output += chunk;
    for (let start; (start = output.indexOf('\n') + 1) > 0;) {
      const end = start + Number(output.slice(0, start).split(' ')[2]);
      if (end >= output.length) return;
      waiting.shift()(output.slice(start, end));
      output = output.slice(end + 1);
    }
  });
  return (oids) => {
    child.stdin.write(`${oids.join('\n')}\n`);
    return Promise.all(oids.map(() => new Promise((resolve) => waiting.push(resolve))));
  };
}

const readers = Array.from({ length: availableParallelism() }, startReader);
let requests = 0;

serve(async ({ first }) => {
  const refs = [...readFileSync(join(cwd, 'packed-refs'), 'utf8').matchAll(/^(\w+) refs\/heads\/(.*)$/gm)];
  const commits = await readers[requests++ % readers.length](refs.map(([, oid]) => oid));
  const branches = commits.map((text, index) => {
    const [, author, time, headline] = /^author (.*) <.*\ncommitter .*> (\d+) [^]*?\n\n(.*)/m.exec(text);
    return { ...branch(refs[index][2], headline, author), time: Number(time) };
  });
  return { nodes: newest(branches, first) };
});
