import * as fs from 'node:fs';
import type { FilePath } from '../../../files/file-path.js';
import { toBuffer, type ByteString } from '../../../text/bytes.js';
import { removeIfPresent, writing } from '../../files/system.js';
import type { Transaction } from '../../files/transaction.js';
import { removeEmptyFolders } from './ref-files.js';

const { O_WRONLY, O_APPEND, O_NOFOLLOW, O_NONBLOCK } = fs.constants;

/** Call it with the ref's lock held. The line goes again when the transaction ends, unless `isKept` then. */
export function appendReflog(transaction: Transaction, path: FilePath, line: ByteString, isKept: () => boolean): void {
  removeEmptyFolders(path);
  if (transaction.createEmpty(path)) transaction.onEnd(() => isKept() || removeIfPresent(path));
  withLog(path, (fd) => {
    const { size } = fs.fstatSync(fd);
    transaction.onEnd(() => isKept() || withLog(path, (again) => fs.ftruncateSync(again, size)));
    fs.writeFileSync(fd, toBuffer(line));
  });
}

function withLog(path: FilePath, use: (fd: number) => void): void {
  writing(path, () => {
    const fd = fs.openSync(path.absolute, O_WRONLY | O_APPEND | O_NOFOLLOW | O_NONBLOCK);
    try {
      use(fd);
    } finally {
      fs.closeSync(fd);
    }
  });
}
