import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { loadTrustedKeys } from '../../../../src/git/objects/signatures/trusted-keys.js';
import { formatted } from '../../../support/for-each-ref.js';
import { TestRepository } from '../../../support/git.js';
import { startServer } from '../../../support/server.js';
import { forge, gpgHome, isInstalled, signatureOf, verdicts } from '../../../support/signing.js';

describe.runIf(isInstalled('gpg'))('OpenPGP signatures', () => {
  let home, repository, server, gpgKeys, good;

  const commitSigned = (target, branch, key) => {
    target.git(['commit', '-q', '--allow-empty', `-S${key}`, '-m', `Signed ü\n\nBy ${branch}  `], { env: home.env });
    target.git(`branch ${branch}`);
  };

  beforeAll(async () => {
    home = gpgHome();
    repository = TestRepository.create();
    const longAgo = ['--faked-system-time', '20200101T000000!'];
    good = home.newKey('good');
    const keys = {
      good,
      rsa: home.newKey('rsa', { algorithm: 'rsa2048' }),
      subkey: home.newKey('subkey', { usage: 'cert' }),
      revoked: home.newKey('revoked'),
      stranger: home.newKey('stranger'),
    };
    home.gpg(['--quick-add-key', keys.subkey, 'nistp256/ecdsa', 'sign']);
    for (const [branch, key] of Object.entries(keys)) commitSigned(repository, branch, key);
    const expired = home.newKey('expired', { expiry: '1y', options: longAgo });
    writeFileSync(join(home.folder, 'gpg.conf'), 'faked-system-time 20200102T000000!\n');
    commitSigned(repository, 'expired', expired);
    writeFileSync(join(home.folder, 'gpg.conf'), '');
    repository.git(['tag', '-u', good, '-m', 'A release', 'v1'], { env: home.env });
    forge(repository, 'altered', 'good', (text) => text.replace('Signed', 'Forged'));
    forge(repository, 'garbled', 'good', (text) => text.replace(/\n \n .{20}/, '\n \n '));

    const revocation = readFileSync(join(home.folder, `openpgp-revocs.d/${keys.revoked}.rev`), 'utf8');
    home.gpg(['--import'], revocation.replace(':-----BEGIN', '-----BEGIN'));
    home.gpg(['--yes', '--delete-secret-and-public-key', keys.stranger]);
    gpgKeys = join(home.folder, 'keys.asc');
    writeFileSync(gpgKeys, home.gpg(['--armor', '--export']));
    server = await startServer(repository.path, { gpgKeys });
  });

  it.each([
    ['good', 'VALID'],
    ['rsa', 'VALID'],
    ['subkey', 'VALID'],
    ['altered', 'INVALID'],
    ['stranger', 'UNKNOWN_KEY'],
    ['expired', 'EXPIRED_KEY'],
    ['revoked', 'REVOKED_KEY'],
  ])('judges %s as %s, with the atoms that gpg gives Git', async (branch, state) => {
    expect(await signatureOf(server, branch, 'state isValid')).toEqual({ state, isValid: state === 'VALID' });
    const [served, expected] = await verdicts(server, repository, branch, { env: home.env });
    expect(served).toBe(expected);
  });

  it('tells a signature that cannot be read', async () =>
    expect(await signatureOf(server, 'garbled', 'state')).toEqual({ state: 'MALFORMED_SIG' }));

  it.each(['good', 'v1'])('gives for %s the signer, and a payload and signature that gpg accepts', async (name) => {
    const fields = '__typename format state signerName keyFingerprint payload signature ... on GpgSignature { keyId }';
    const { payload, signature, ...rest } = await signatureOf(server, name, fields);
    expect(rest).toEqual({
      __typename: 'GpgSignature',
      format: 'OPENPGP',
      state: 'VALID',
      signerName: 'Test Author <good@example.com>',
      keyFingerprint: good,
      keyId: good.slice(-16),
    });
    writeFileSync(join(home.folder, 'detached'), signature);
    expect(() => home.gpg(['--verify', join(home.folder, 'detached'), '-'], payload)).not.toThrow();
  });

  it('says UNKNOWN_KEY with no keys, and still names the key', async () => {
    const keyless = await startServer(repository.path);
    expect(await signatureOf(keyless, 'good', 'state signerName keyFingerprint')).toEqual({
      state: 'UNKNOWN_KEY',
      signerName: null,
      keyFingerprint: good,
    });
    expect(await formatted(keyless, 'good', '%(signature:grade) %(signature:trustlevel)')).toBe('E undefined');
  });

  it('checks a commit of a SHA-256 repository, against a binary export', async () => {
    const long = TestRepository.create({ init: ['--object-format=sha256'] });
    commitSigned(long, 'signed', good);
    const binary = join(home.folder, 'keys.gpg');
    writeFileSync(binary, home.gpg(['--export', good]));
    expect(await signatureOf(await startServer(long.path, { gpgKeys: binary }), 'signed', 'state')).toEqual({
      state: 'VALID',
    });
  });

  it('reads an export that was saved as UTF-16 with CRLF', async () => {
    const path = join(home.folder, 'windows.asc');
    writeFileSync(path, `\ufeff${readFileSync(gpgKeys, 'utf8').replaceAll('\n', '\r\n')}`, 'utf16le');
    expect((await loadTrustedKeys({ gpgKeys: path })).keyring.has(good.slice(-16))).toBe(true);
  });

  it('refuses a file that holds no public key, in one line', async () => {
    const path = join(home.folder, 'secret.asc');
    writeFileSync(path, home.gpg(['--armor', '--export-secret-keys', good]));
    await expect(loadTrustedKeys({ gpgKeys: path })).rejects.toThrow(
      'Cannot use the --gpg-keys file: it holds no public key from `gpg --export`.',
    );
    await expect(loadTrustedKeys({ gpgKeys: join(home.folder, 'absent') })).rejects.toThrow('does not exist');
  });
});

it('recognises X.509 and other signatures without checking them, and gives null for none', async () => {
  const repository = TestRepository.create();
  repository.commit('Unsigned');
  const withSignature = (body) => (text) => text.replace('\n\n', `\ngpgsig ${body}\n\n`);
  forge(
    repository,
    'x509',
    'main',
    withSignature('-----BEGIN SIGNED MESSAGE-----\n MIAG\n -----END SIGNED MESSAGE-----'),
  );
  forge(repository, 'other', 'main', withSignature('something else'));
  const server = await startServer(repository.path);
  const fields = '__typename format state isValid payload';
  const common = { state: 'UNKNOWN_SIG_TYPE', isValid: false, payload: `${repository.git('cat-file commit main')}\n` };
  expect(await signatureOf(server, 'x509', fields)).toEqual({
    ...common,
    __typename: 'SmimeSignature',
    format: 'X509',
  });
  expect(await signatureOf(server, 'other', fields)).toEqual({
    ...common,
    __typename: 'UnknownSignature',
    format: 'UNKNOWN',
  });
  expect(await signatureOf(server, 'main', fields)).toBeNull();
});
