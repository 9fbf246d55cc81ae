import type { OnReadOpts } from 'node:net';

const READ_BUFFER = Buffer.allocUnsafeSlow(65_536);

/** For `connect`. A read that is copied out of one buffer costs far less than a stream's own buffer and event. */
export function sharedReads(onData: (bytes: Buffer) => void): { onread: OnReadOpts } {
  const callback = (count: number): boolean => {
    const bytes = Buffer.allocUnsafe(count);
    bytes.set(new Uint8Array(READ_BUFFER.buffer, 0, count));
    onData(bytes);
    return true;
  };
  return { onread: { buffer: READ_BUFFER, callback } };
}
