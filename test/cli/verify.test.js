import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { runCommand } from '../support/command.js';
import { writeFile } from '../support/git.js';
import { writeLoose } from '../support/packs.js';
import { ALL_OBJECTS, packedRepository } from '../support/storage.js';

let parent, count, oid;

beforeAll(() => {
  parent = temporaryFolder();
  const sound = packedRepository(2, { parent, name: 'sound' });
  count = sound.lines(ALL_OBJECTS).length;
  oid = writeLoose(sound.copy({ parent, name: 'damaged\x1b[2J' }), 'blob 2\0x');
  writeFile(sound.copy({ parent, name: 'future' }).gitPath('config'), '[core]\nrepositoryFormatVersion = 7\n');
});

test('a sound repository is one line and exit status 0', () => {
  expect(runCommand(['verify'], { cwd: join(parent, 'sound.git') })).toMatchObject({
    status: 0,
    stdout: `sound: ok, ${count} objects checked\n`,
    stderr: '',
  });
});

test('each problem is a line of plain text, the other repositories are still checked, and the status is 1', () => {
  const { status, stdout } = runCommand(['verify', parent]);
  expect(status).toBe(1);
  expect(stdout.split('\n')).toEqual([
    `damaged\\u001b[2J: 1 problem, ${count + 1} objects checked`,
    expect.stringMatching(new RegExp(`^  WRONG_SIZE objects/.*${oid}`)),
    'future: 1 problem, 0 objects checked',
    expect.stringContaining('UNSUPPORTED_FORMAT'),
    `sound: ok, ${count} objects checked`,
    '',
  ]);
});

test('--json prints one array of reports', () => {
  const { status, stdout } = runCommand(['verify', '--json', parent]);
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject([
    { ok: false, problems: [{ code: 'WRONG_SIZE', oid, file: `objects/${oid.slice(0, 2)}/${oid.slice(2)}` }] },
    { repository: 'future', ok: false },
    { repository: 'sound', ok: true, objectsChecked: count, problems: [] },
  ]);
});
