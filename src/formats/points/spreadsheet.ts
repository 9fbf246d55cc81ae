// An xlsx workbook as the text that it would be if it were saved with tabs.
import { causeOf } from '../../common/errors.ts';
import { printable } from '../../common/text.ts';
import { type Bytes, peek } from '../bytes.ts';

/** A workbook is read whole, unlike a text file. */
const MAX_BYTES = 20_000_000;
const MAX_UNPACKED_BYTES = 100_000_000;
const DIRECTORY_ENTRY = Buffer.from('PK\x01\x02', 'latin1');

/** Any other input comes back as it is. */
export async function spreadsheetAsText(input: Bytes, onNote: ((note: string) => void) | undefined): Promise<Bytes> {
  const head = await peek(input, 4);
  if (head.start.toString('latin1', 0, 4) !== 'PK\x03\x04') return head.whole;
  const { start: archive } = await peek(head.whole, MAX_BYTES + 1);
  const tooLarge = (limit: string): Error =>
    new Error(`it is a zip archive, or a spreadsheet of over ${limit}: unpack it, or save it as CSV`);
  if (archive.length > MAX_BYTES) throw tooLarge(`${MAX_BYTES / 1e6} MB`);
  if (!archive.includes('xl/workbook.xml'))
    throw new Error('it is a zip archive (.zip), or a spreadsheet other than xlsx: unpack it, or save it as CSV');
  if (unpackedBytes(archive) > MAX_UNPACKED_BYTES) throw tooLarge(`${MAX_UNPACKED_BYTES / 1e6} MB unpacked`);

  const { default: readWorkbook } = await import('read-excel-file/universal');
  const sheets = await readWorkbook(new Uint8Array(archive).buffer).catch((error: unknown) => {
    throw new Error(`it is a damaged spreadsheet (${printable(causeOf(error), 80)})`);
  });
  const [first, second] = sheets.filter(({ data }) => data.length > 0);
  if (second) onNote?.(`reading the sheet "${printable(first?.sheet ?? '', 40)}", and no other`);
  return (async function* (): Bytes {
    yield Buffer.from('\ufeff');
    for (const row of first?.data ?? []) yield Buffer.from(`${row.map(cellText).join('\t')}\n`);
  })();
}

/** As the archive states them. The library unpacks no more than that. */
function unpackedBytes(archive: Buffer): number {
  let total = 0;
  const start = archive.readUInt32LE(
    Math.min(archive.length - 4, archive.lastIndexOf('PK\x05\x06', undefined, 'latin1') + 16),
  );
  for (
    let at = archive.indexOf(DIRECTORY_ENTRY, start);
    at >= 0 && at + 28 <= archive.length;
    at = archive.indexOf(DIRECTORY_ENTRY, at + 46)
  ) {
    total += archive.readUInt32LE(at + 24);
  }
  return total;
}

function cellText(cell: unknown): string {
  const text = cell instanceof Date ? cell.toJSON() : String(cell ?? '').replace(/[\t\r\n]+/g, ' ');
  return text?.startsWith('"') ? `"${text.replaceAll('"', '""')}"` : (text ?? '');
}
