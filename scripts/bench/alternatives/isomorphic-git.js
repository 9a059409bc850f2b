// Reads with isomorphic-git, whose cache of packs is kept between requests.
import fs from 'node:fs';
import git from 'isomorphic-git';
import { branch, newest, serve } from './serve.js';

const repository = { fs, gitdir: process.argv[3], cache: {} };

async function readBranch(name) {
  const oid = await git.resolveRef({ ...repository, ref: `refs/heads/${name}` });
  const { commit } = await git.readCommit({ ...repository, oid });
  return { ...branch(name, commit.message.split('\n')[0], commit.author.name), time: commit.committer.timestamp };
}

serve(async ({ first }) => {
  const names = await git.listBranches(repository);
  return { nodes: newest(await Promise.all(names.map(readBranch)), first) };
});
