import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { loadTrustedKeys } from '../../../../src/git/objects/signatures/trusted-keys.js';
import { temporaryFolder } from '../../../support/cleanup.js';
import { formatted } from '../../../support/for-each-ref.js';
import { TestRepository } from '../../../support/git.js';
import { startServer } from '../../../support/server.js';
import { forge, isInstalled, signatureOf, sshKey, verdicts } from '../../../support/signing.js';

function signersFile(content, encoding) {
  const path = join(temporaryFolder(), 'allowed_signers');
  writeFileSync(path, content, encoding);
  return path;
}

describe.runIf(isInstalled('ssh-keygen'))('SSH signatures', () => {
  let repository, server, keys;

  beforeAll(async () => {
    const plain = ['good', 'stranger', 'retired', 'early', 'period', 'elsewhere', 'certified', 'authority'];
    keys = Object.fromEntries(plain.map((name) => [name, sshKey()]));
    keys.rsa = sshKey('-t', 'rsa', '-b', '2048');
    keys.ecdsa = sshKey('-t', 'ecdsa', '-b', '384');
    const { authority, certified } = keys;
    execFileSync('ssh-keygen', ['-q', '-s', authority.path, '-I', 'id', '-n', 'certified@example.com', certified.path]);
    certified.path += '-cert.pub';

    const line = (name, options = '') => `${name}@example.com ${options} ${keys[name].publicKey} a comment\n`;
    const allowedSigners = signersFile(
      [
        '# Who may sign\n',
        ...['good', 'rsa', 'ecdsa'].map((name) => line(name)),
        line('retired', 'valid-before="20200101"'),
        line('early', 'valid-after="20300101Z"'),
        line('period', 'namespaces="file,git",valid-after="20230101",valid-before="202401010000"'),
        line('elsewhere', 'namespaces="file"'),
        `*@example.com cert-authority ${authority.publicKey}\n`,
      ].join(''),
    );
    repository = TestRepository.create();
    repository.git('config gpg.format ssh');
    repository.git(['config', 'gpg.ssh.allowedSignersFile', allowedSigners]);
    for (const [name, { path }] of Object.entries(keys)) {
      repository.git(['commit', '-q', '--allow-empty', `-S${path}`, '-m', 'Signed']);
      repository.git(`branch ${name}`);
    }
    repository.git(['tag', '-u', keys.good.path, '-m', 'A release', 'v1']);
    forge(repository, 'altered', 'good', (text) => text.replace('Signed', 'Forged'));
    forge(repository, 'garbled', 'good', (text) => text.replace('U1NIU0lH', 'AAAA'));
    server = await startServer(repository.path, { allowedSigners });
  });

  it.each([
    ['good', 'VALID'],
    ['rsa', 'VALID'],
    ['ecdsa', 'VALID'],
    ['period', 'VALID'],
    ['certified', 'VALID'],
    ['authority', 'UNKNOWN_KEY'],
    ['stranger', 'UNKNOWN_KEY'],
    ['retired', 'EXPIRED_KEY'],
    ['early', 'EXPIRED_KEY'],
    ['elsewhere', 'INVALID'],
    ['altered', 'INVALID'],
    ['garbled', 'MALFORMED_SIG'],
  ])('judges %s as %s, with the atoms that ssh-keygen gives Git', async (branch, state) => {
    expect(await signatureOf(server, branch, 'state')).toEqual({ state });
    const [served, expected] = await verdicts(server, repository, branch);
    expect(served).toBe(expected);
  });

  it('checks a tag, and names its signer and key', async () => {
    const [, keyFingerprint] = execFileSync('ssh-keygen', ['-l', '-f', keys.good.path], { encoding: 'utf8' }).split(
      ' ',
    );
    expect(await signatureOf(server, 'v1', '__typename format isValid email signerName keyFingerprint')).toEqual({
      __typename: 'SshSignature',
      format: 'SSH',
      isValid: true,
      email: 'committer@example.com',
      signerName: 'good@example.com',
      keyFingerprint,
    });
    expect(await formatted(server, 'good', '%(signature)%(signature:trustlevel)')).toBe(
      repository.git('log -1 --format=%GG%GT good'),
    );
  });

  it('says UNKNOWN_KEY with no signers', async () =>
    expect(await signatureOf(await startServer(repository.path), 'good', 'state')).toEqual({ state: 'UNKNOWN_KEY' }));

  it('follows the file as it changes', async () => {
    const allowedSigners = signersFile('');
    const following = await startServer(repository.path, { allowedSigners });
    expect(await signatureOf(following, 'stranger', 'state')).toEqual({ state: 'UNKNOWN_KEY' });
    writeFileSync(allowedSigners, `new@example.com ${keys.stranger.publicKey}\n`);
    expect(await signatureOf(following, 'stranger', 'state')).toEqual({ state: 'VALID' });
  });

  it.each(['utf8', 'utf16le'])('reads signers saved as %s with a byte-order mark and CRLF', async (encoding) => {
    const allowedSigners = signersFile(`\ufeffü@example.com\t${keys.good.publicKey}\r\n`, encoding);
    expect(await signatureOf(await startServer(repository.path, { allowedSigners }), 'good', 'signerName')).toEqual({
      signerName: 'ü@example.com',
    });
  });

  it.each([
    ['KEY', 'expected principals, then options if any, then a public key'],
    ['ü@example.com KEY', 'the principals are not UTF-8; save the file in that encoding'],
    ['a@example.com bogus KEY', 'unknown option "bogus"'],
    ['a@example.com valid-after="soon" KEY', '"soon" is no time of the form YYYYMMDD[HHMM[SS]]'],
    ['a@example.com ssh-ed25519 AAAA', 'the "ssh-ed25519" key is damaged, or of a type that is not supported'],
  ])('refuses the line %s, and says where and why', async (line, reason) => {
    const allowedSigners = signersFile(`# Signers\n${line.replace('KEY', keys.good.publicKey)}\n`, 'latin1');
    await expect(loadTrustedKeys({ allowedSigners })).rejects.toThrow(
      `Cannot use the --allowed-signers file: line 2: ${reason}.`,
    );
  });
});
