/** UTF-32's come first, since one of them starts with UTF-16's. */
const BYTE_ORDER_MARKS = [
  { encoding: 'utf-32le', mark: Buffer.from([0xff, 0xfe, 0, 0]), lineFeed: Buffer.from([0x0a, 0, 0, 0]) },
  { encoding: 'utf-32be', mark: Buffer.from([0, 0, 0xfe, 0xff]), lineFeed: Buffer.from([0, 0, 0, 0x0a]) },
  { encoding: 'utf-16le', mark: Buffer.from([0xff, 0xfe]), lineFeed: Buffer.from([0x0a, 0]) },
  { encoding: 'utf-16be', mark: Buffer.from([0xfe, 0xff]), lineFeed: Buffer.from([0, 0x0a]) },
  { encoding: 'utf-8', mark: Buffer.from([0xef, 0xbb, 0xbf]), lineFeed: Buffer.from([0x0a]) },
] as const;

export function findByteOrderMark(start: Buffer): (typeof BYTE_ORDER_MARKS)[number] | undefined {
  return BYTE_ORDER_MARKS.find(({ mark }) => mark.every((byte, index) => start[index] === byte));
}
