const CODE_LENGTH = 4;
/** PALE3M, pale_1 and PALEMSM are PALE. PALENZUELA is another town. */
const AFTER_CODE = /^($|[^a-z]|rtcm|msm)/i;

/** The four characters by which a station is known, if the name of a mountpoint or a marker starts with such a code. */
export function stationCodeOf(name: string): string | undefined {
  return name.length >= CODE_LENGTH && AFTER_CODE.test(name.slice(CODE_LENGTH))
    ? name.slice(0, CODE_LENGTH).toUpperCase()
    : undefined;
}
