import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { writeFile } from '../../support/git.js';
import { gpgHome, isInstalled, sshKey } from '../../support/signing.js';
import { Target } from '../../support/writes.js';

async function expectVerified(target, options, env) {
  const writer = target.writer(options);
  const commit = await target.edit({ message: { headline: 'Signé', body: 'CRLF\r\nand a space \nstay.' } }, writer);
  target.git(`verify-commit ${commit}`, { env });
  target.git(`verify-tag ${await writer.createTag({ name: 'v1', oid: commit, message: 'Tag' })}`, { env });
  expect(target.git(['log', '-1', '--format=%G?', 'main'], { env })).toBe('G');
  target.expectSound();
}

describe.runIf(isInstalled('ssh-keygen'))('an SSH key', () => {
  test.each([
    ['-t ed25519', 'sha1'],
    ['-t ecdsa -b 521', 'sha256'],
    ['-t rsa -b 2048', 'sha1'],
    ['-t ed25519 -N secret -a 1', 'sha1'],
  ])('made with %s signs in a %s repository', async (options, hash) => {
    const target = Target.create({ init: [`--object-format=${hash}`] });
    const { path, publicKey } = sshKey(...options.split(' '));
    writeFile(`${path}.allowed`, `writer@example.com ${publicKey}\n`);
    target.git(['config', 'gpg.ssh.allowedSignersFile', `${path}.allowed`]);
    // As an editor on Windows would save it.
    writeFile(path, `\ufeff${readFileSync(path, 'utf8').replaceAll('\n', '\r\n')}`);
    await expectVerified(target, { signingKey: path, signingKeyPassphrase: /-N (\w+)/.exec(options)?.[1] });
  });

  test('that cannot be used stops the write, and the error says why', async () => {
    const target = Target.create();
    const { path } = sshKey('-N', 'secret', '-a', '1');
    for (const [options, message] of [
      [{ signingKey: path }, /needs its passphrase/],
      [{ signingKey: path, signingKeyPassphrase: 'wrong' }, /passphrase is wrong/],
      [{ signingKey: `${path}.pub` }, /public key/],
      [{ signingKey: `${path}.absent` }, /does not exist/],
      [{ signingKey: target.gitPath('config') }, /neither an SSH nor an OpenPGP/],
    ]) {
      await target.expectRefusal(() => target.edit({}, target.writer(options)), 'UNREADABLE', message);
    }
  });
});

test.runIf(isInstalled('gpg')).each([[['--armor']], [[]]])('an OpenPGP key exported with %j signs', async (options) => {
  const home = gpgHome();
  const signingKey = join(temporaryFolder(), 'key');
  writeFile(signingKey, home.gpg([...options, '--export-secret-keys', home.newKey('writer')]));
  await expectVerified(Target.create(), { signingKey }, home.env);
});
