import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterFile, temporaryFolder } from './cleanup.js';
import { formatted } from './for-each-ref.js';

export const isInstalled = (program) => spawnSync(program, ['-V']).error === undefined;

/** A keyring of its own for the real `gpg`. Pass `env` to Git. */
export function gpgHome() {
  const folder = temporaryFolder();
  chmodSync(folder, 0o700);
  const env = { PATH: process.env.PATH, GNUPGHOME: folder };
  afterFile(() => spawnSync('gpgconf', ['--kill', 'all'], { env }));
  const gpg = (args, input) =>
    execFileSync('gpg', ['--batch', '--pinentry-mode', 'loopback', '--passphrase', '', ...args], {
      env,
      input,
      stdio: 'pipe',
    });
  return {
    folder,
    env,
    gpg,
    /** Returns the fingerprint. */
    newKey(name, { algorithm = 'ed25519', usage = 'sign', expiry = 'never', options = [] } = {}) {
      gpg([...options, '--quick-generate-key', `Test Author <${name}@example.com>`, algorithm, usage, expiry]);
      return /^fpr:+(\w+)/m.exec(gpg(['--with-colons', '--list-keys', `<${name}@example.com>`]))[1];
    },
  };
}

/** A key pair from the real `ssh-keygen`. */
export function sshKey(...options) {
  const path = join(temporaryFolder(), 'key');
  execFileSync('ssh-keygen', ['-q', '-N', '', '-C', '', '-t', 'ed25519', ...options, '-f', path]);
  return { path, publicKey: readFileSync(`${path}.pub`, 'utf8').trim() };
}

/** Makes a branch whose commit is that of another with its text edited. */
export function forge(repository, branch, from, edit) {
  const text = edit(repository.bytes(['cat-file', 'commit', from]).toString('latin1'));
  repository.git(`update-ref refs/heads/${branch} ${repository.writeObject('commit', Buffer.from(text, 'latin1'))}`);
}

const PLACEHOLDERS = { grade: '%G?', signer: '%GS', key: '%GK', fingerprint: '%GF', primarykeyfingerprint: '%GP' };

/** The signature atoms of a branch from a server, and the same from `git log`, which every Git has. */
export async function verdicts(server, repository, branch, options) {
  const template = Object.keys(PLACEHOLDERS).map((part) => `%(signature:${part})`);
  return [
    await formatted(server, branch, template.join('|')),
    repository.git(['log', '-1', `--format=${Object.values(PLACEHOLDERS).join('|')}`, branch], options),
  ];
}

export async function signatureOf(server, expression, fields) {
  const signature = `signature { ${fields} }`;
  const object = `object(expression: "${expression}") { ... on Commit { ${signature} } ... on Tag { ${signature} } }`;
  return (await server.repository(object)).object.signature;
}
