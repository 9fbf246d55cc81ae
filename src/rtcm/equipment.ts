// The layouts of the antenna and receiver descriptors.
import { type Field, record, text, unsigned } from './layout.ts';

const antenna = { stationId: unsigned(3, 12), antenna: text(29, 8), setupId: unsigned(31, 8) };
const antennaWithSerial = { ...antenna, antennaSerial: text(32, 8) };
const receiver = { receiver: text(227, 8), firmware: text(229, 8), receiverSerial: text(231, 8) };

export const EQUIPMENT_LAYOUTS: ReadonlyMap<number, Field<object>> = new Map<number, Field<object>>([
  [1007, record(antenna)],
  [1008, record(antennaWithSerial)],
  [1033, record({ ...antennaWithSerial, ...receiver })],
]);
