import { expectAtLeast, GridFormatError } from './grid-file.ts';

const MAX_IMAGES = 2000;
const ENTRY_BYTES = 12;
/** Bytes per value, by TIFF field type. */
const TYPE_BYTES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8];

/**
 * Walks a TIFF's directories before the library does. It trusts their counts and links, so one damaged byte can have
 * it allocate gigabytes or follow a ring for ever.
 */
export function checkTiffDirectories(bytes: Buffer): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const isLittleEndian = bytes[0] === 0x49;
  const need = (size: number): void => expectAtLeast(bytes.length, size, 'bytes');
  need(8);
  if (view.getUint16(2, isLittleEndian) !== 42) throw new GridFormatError('it is a BigTIFF: save it as a classic TIFF');

  let directory = view.getUint32(4, isLittleEndian);
  for (let images = 1; directory !== 0; images++) {
    if (images > MAX_IMAGES) throw new GridFormatError(`it has more than ${MAX_IMAGES} images, or they form a ring`);
    need(directory + 2);
    const end = directory + 2 + view.getUint16(directory, isLittleEndian) * ENTRY_BYTES;
    need(end + 4);
    for (let entry = directory + 2; entry < end; entry += ENTRY_BYTES) {
      const valueBytes = TYPE_BYTES[view.getUint16(entry + 2, isLittleEndian)] || 8;
      const size = valueBytes * view.getUint32(entry + 4, isLittleEndian);
      if (size > 4) need(view.getUint32(entry + 8, isLittleEndian) + size);
    }
    directory = view.getUint32(end, isLittleEndian);
  }
}
