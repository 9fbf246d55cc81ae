// The messages that describe a base's antenna and receiver.
import { decodeIfWhole, encode, type Field, record, repeated, text, unsigned } from './layout.ts';
import { messageType, type RtcmMessage } from './message.ts';

const antenna = { stationId: unsigned(3, 12), antenna: text(29, 8), setupId: unsigned(31, 8) };
const antennaWithSerial = { ...antenna, antennaSerial: text(32, 8) };
const receiver = { receiver: text(227, 8), firmware: text(229, 8), receiverSerial: text(231, 8) };

/** The other two begin with the same fields. */
const ANTENNA_1007 = record(antenna);

export const EQUIPMENT_LAYOUTS: ReadonlyMap<number, Field<object>> = new Map<number, Field<object>>([
  [1007, ANTENNA_1007],
  [1008, record(antennaWithSerial)],
  [1033, record({ ...antennaWithSerial, ...receiver })],
]);

const GLONASS_BIASES = 1230;
/** RTKLIB rejects a 1230 that has no bias at all, so all four are sent as "not available". */
const BIASES_1230 = record({
  stationId: unsigned(3, 12),
  alignedAndReserved: unsigned(421, 4),
  signalMask: unsigned(422, 4),
  biases: repeated(4, unsigned(423, 16)),
});
const NO_BIASES = { alignedAndReserved: 0, signalMask: 0b1111, biases: new Array<number>(4).fill(0x8000) };
const UNKNOWN = { setupId: 0, antennaSerial: '', receiver: '', firmware: '', receiverSerial: '' };

export const EQUIPMENT_TYPES: ReadonlySet<number> = new Set([...EQUIPMENT_LAYOUTS.keys(), GLONASS_BIASES]);

/** Undefined unless the message is a whole 1007, 1008 or 1033. */
export function antennaIn(message: RtcmMessage): string | undefined {
  return EQUIPMENT_LAYOUTS.has(messageType(message)) ? decodeIfWhole(ANTENNA_1007, message)?.antenna : undefined;
}

/** A message of one of the equipment types that states no more than the antenna's name, which may be empty. */
export function blankEquipment(type: number, stationId: number, antennaName: string): RtcmMessage {
  const layout = EQUIPMENT_LAYOUTS.get(type);
  return layout
    ? encode(type, layout, { stationId, antenna: antennaName, ...UNKNOWN })
    : encode(GLONASS_BIASES, BIASES_1230, { stationId, ...NO_BIASES });
}
