// Runs a Dockerfile's steps without an engine. A folder stands in for each stage's file system, and this machine's
// Node for the base image's. An instruction that it does not know is an error, so that none goes untested unnoticed.
import { chmodSync, cpSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { temporaryFolder } from '../../support/cleanup.js';
import { run, SHELL_ENV } from './processes.js';

/** The last stage: `{ root, workdir, env, user, port, healthcheck, entrypoint, cmd }`. */
export async function buildImage(context) {
  const isInContext = contextFilter(context);
  const stages = new Map();
  let stage;
  const inStage = (path, { root, workdir } = stage) => join(root, resolve(workdir, path));

  const instructions = {
    FROM(text) {
      stage = { root: temporaryFolder(), workdir: '/', env: {} };
      chmodSync(stage.root, 0o755);
      stages.set(/ AS (\S+)$/.exec(text)?.[1], stage);
    },
    WORKDIR(path) {
      stage.workdir = resolve(stage.workdir, path);
      mkdirSync(inStage('.'), { recursive: true });
    },
    COPY(text) {
      const [, from, paths] = /^(?:--from=(\S+) )?(.*)/.exec(text);
      const sources = paths.split(' ');
      const target = sources.pop();
      for (const name of sources) {
        const source = from ? inStage(name, stages.get(from)) : join(context, name);
        const isIntoFolder = target.endsWith('/') && statSync(source).isFile();
        cpSync(source, inStage(isIntoFolder ? target + basename(name) : target), {
          recursive: true,
          verbatimSymlinks: true,
          filter: from ? undefined : isInContext,
        });
      }
    },
    RUN: (script) => run(['/bin/sh', '-c', script], { cwd: inStage('.'), env: { ...SHELL_ENV, ...stage.env } }),
    ENV: (text) => Object.assign(stage.env, Object.fromEntries(text.split(' ').map((pair) => pair.split('=')))),
    USER: (text) => (stage.user = text.split(':').map(Number)),
    EXPOSE: (text) => (stage.port = Number(text)),
    HEALTHCHECK: (text) => (stage.healthcheck = JSON.parse(/ CMD (.*)/.exec(text)[1])),
    ENTRYPOINT: (text) => (stage.entrypoint = JSON.parse(text)),
    CMD: (text) => (stage.cmd = JSON.parse(text)),
  };

  for (const line of linesOf(join(context, 'Dockerfile'))) {
    const [, name, text] = /^(\S+) (.*)/.exec(line);
    if (!instructions[name]) throw new Error(`No stand-in for: ${line}`);
    await instructions[name](text);
  }
  return stage;
}

/** Of .dockerignore's patterns, this knows `*` and plain paths. The last one that matches decides. */
function contextFilter(context) {
  const patterns = linesOf(join(context, '.dockerignore'));
  return (file) => {
    const path = `${relative(context, file)}/`;
    const last = patterns.findLast((pattern) => pattern === '*' || path.startsWith(`${pattern.replace(/^!/, '')}/`));
    return last?.startsWith('!') ?? true;
  };
}

const linesOf = (file) => readFileSync(file, 'utf8').match(/^[^#\n].*/gm);
