import { pipeline, Readable, type Transform } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { causeOf, codeOf } from '../common/errors.ts';
import { type Bytes, peek } from './bytes.ts';

const GZIP = '1f8b08';
const UNSUPPORTED: Record<string, string> = {
  '1f9d90': 'packed with Unix compress (.Z): unpack it first, for example with "gzip -d"',
  '425a68': 'packed with bzip2 (.bz2): unpack it first, for example with "bzip2 -d"',
  fd377a: 'packed with xz (.xz): unpack it first, for example with "xz -d"',
  '504b03': 'a zip archive (.zip): unpack it first',
  d0cf11: 'an old Excel workbook (.xls), or a locked one: save it as xlsx or CSV',
};

/** The input with any gzip undone. */
export async function unpacked(input: Bytes): Promise<{ bytes: Bytes; wasGzipped: boolean }> {
  const { start, whole } = await peek(input, 3);
  const magic = start.toString('hex', 0, 3);
  if (UNSUPPORTED[magic]) throw new Error(`it is ${UNSUPPORTED[magic]}`);
  return magic === GZIP
    ? { bytes: through(whole, createGunzip()), wasGzipped: true }
    : { bytes: whole, wasGzipped: false };
}

export function gzipped(input: Bytes): Bytes {
  return through(input, createGzip());
}

async function* through(input: Bytes, transform: Transform): Bytes {
  try {
    // Errors reach the reader of the last stream, so the callback has nothing to do.
    yield* pipeline(Readable.from(input), transform, () => {});
  } catch (error) {
    throw codeOf(error).startsWith('Z_') ? new Error(`the gzip data is damaged: ${causeOf(error)}`) : error;
  }
}
