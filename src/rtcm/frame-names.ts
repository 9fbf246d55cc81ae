// The messages in which a stream says which reference frame it is in.
import { counted, decodeIfWhole, encode, type Field, FieldError, record, text, unsigned } from './layout.ts';
import { messageType, type RtcmMessage } from './message.ts';

export interface FrameName {
  readonly type: number;
  readonly name: string;
  /** Without any epoch behind it. */
  readonly bareName: string;
  /** Of the coordinates. 1300 has a field for it, and others may put it behind the name. */
  readonly epochYear: number | null;
}

export const SERVICE_CRS = 1300;
export const RTCM_CRS = 1302;
export const MAX_NAME_LENGTH = 31;
/** The transformations begin with the name of the frame that they start from, which is the stream's. */
export const NAMING_TYPES: readonly number[] = [SERVICE_CRS, RTCM_CRS, 1021, 1022, 1301];

const AT_EPOCH = /^([^@(]+?) ?(?:@ ?(\d{4}(?:\.\d+)?)|\((\d{4}(?:\.\d+)?)\))$/;
/** A year in brackets is an epoch, as in ETRF2000(2015), but for this one it names a realisation. */
const YEAR_IS_REALISATION = /^NAD ?83 ?\(\d+\)$/i;

const NO_EPOCH = 1900;
const year = unsigned(564, 16, 0.01, NO_EPOCH);
const epochYear: Field<number | null> = {
  read(cursor): number | null {
    const value = year.read(cursor);
    return value === NO_EPOCH ? null : value;
  },
  write: (cursor, value) => year.write(cursor, value ?? NO_EPOCH),
};

const LINK_COUNT_BITS = 3;
const linksWithLengths = counted(unsigned(568, LINK_COUNT_BITS), text(569, 5));
/** BNC leaves out each link's length, so that its links run together to the end of the message. */
const links: Field<string[]> = {
  read(cursor): string[] {
    const start = cursor.bit;
    try {
      return linksWithLengths.read(cursor);
    } catch (error) {
      cursor.bit = start + LINK_COUNT_BITS;
      const length = Math.floor(cursor.bytes.length - cursor.bit / 8);
      if (!(error instanceof FieldError) || length < 1) throw error;
      return [String.fromCharCode(...Array.from({ length }, () => unsigned(570, 8).read(cursor)))];
    }
  },
  write: linksWithLengths.write,
};

export const SERVICE_CRS_1300 = record({ name: text(562, 5), epochYear });
export const RTCM_CRS_1302 = record({
  name: text(565, 5),
  plateFixed: unsigned(567, 1),
  plate: unsigned(149, 5),
  links,
});

export function isTransformation(namingType: number): boolean {
  return namingType !== SERVICE_CRS && namingType !== RTCM_CRS;
}

/** Undefined for another message, and for one whose name is blank or cut off. */
export function readFrameName(message: RtcmMessage): FrameName | undefined {
  const type = messageType(message);
  if (!NAMING_TYPES.includes(type)) return undefined;
  const name = decodeIfWhole(text(562, 5), message)?.trim();
  const stated = type === SERVICE_CRS ? decodeIfWhole(SERVICE_CRS_1300, message)?.epochYear : null;
  if (!name) return undefined;
  const [, bareName = name, at, written = at] = (!YEAR_IS_REALISATION.test(name) && AT_EPOCH.exec(name)) || [];
  return { type, name, bareName, epochYear: stated ?? (written ? Number(written) : null) };
}

/** A 1300 and a 1302 that give the name alone. */
export function encodeFrameName(asciiName: string): RtcmMessage[] {
  const name = asciiName.slice(0, MAX_NAME_LENGTH);
  return [
    encode(SERVICE_CRS, SERVICE_CRS_1300, { name, epochYear: null }),
    encode(RTCM_CRS, RTCM_CRS_1302, { name, plateFixed: 0, plate: 0, links: [] }),
  ];
}
