// PROJ's profile of GeoTIFF for geodetic grids: each image is a sub-grid, and GDAL's metadata names the bands.
import type { GeoTIFFImage } from 'geotiff';
import { causeOf } from '../../common/errors.ts';
import { printable } from '../../common/text.ts';
import type { Grid, Lattice } from '../../geodesy/grid.ts';
import {
  expectAtLeast,
  expectSize,
  type GridFile,
  GridFormatError,
  gridOf,
  MAX_NODES,
  nodeCount,
} from './grid-file.ts';
import { checkTiffDirectories } from './tiff-directories.ts';

interface Band {
  readonly description: string;
  readonly unit: string;
  read(factor: number): Promise<Grid>;
  readonly isPositiveWest: boolean;
}

const ARCSEC_PER_UNIT: Record<string, number> = { '': 1, 'arc-second': 1, degree: 3600, radian: 648_000 / Math.PI };
const MODEL_PROJECTED = 1;
const RASTER_POINT = 2;
const MAX_BANDS = 16;

export async function readGeoTiff(bytes: Buffer): Promise<GridFile> {
  try {
    checkTiffDirectories(bytes);
    // Loaded on demand: most commands never open a GeoTIFF.
    const { fromArrayBuffer } = await import('geotiff');
    const tiff = await fromArrayBuffer(new Uint8Array(bytes).buffer);
    const images: GeoTIFFImage[] = [];
    for (let index = 0, count = await tiff.getImageCount(); index < count; index++) {
      const image = await tiff.getImage(index);
      const isOverviewOrMask = Number((await image.fileDirectory.loadValue('NewSubfileType')) ?? 0) & 0b101;
      if (!isOverviewOrMask) images.push(image);
    }
    return await readImages(images, bytes.length);
  } catch (error) {
    if (error instanceof GridFormatError) throw error;
    throw new GridFormatError(`it is a damaged GeoTIFF (${printable(causeOf(error), 80)})`);
  }
}

async function readImages(images: readonly GeoTIFFImage[], fileBytes: number): Promise<GridFile> {
  const [first] = images;
  if (!first) throw new GridFormatError('it holds no image');
  if (images.reduce((sum, image) => sum + nodeCount(latticeOf(image)), 0) > MAX_NODES) {
    throw new GridFormatError(`it has more than ${MAX_NODES} nodes`);
  }
  for (const image of images) await checkBlocks(image, fileBytes);
  const type = printable(String((await first.getGDALMetadata())?.TYPE ?? ''));
  const coordinates = first.getGeoKeys()?.GTModelTypeGeoKey === MODEL_PROJECTED ? 'projected' : 'geographic';
  const subgrids = await Promise.all(images.map((image) => bandsOf(image, first)));
  const each = (read: (bands: Band[]) => Promise<Grid>): Promise<Grid[]> => Promise.all(subgrids.map(read));

  if (type === 'HORIZONTAL_OFFSET' && coordinates === 'geographic') {
    return {
      kind: 'offsets',
      north: await each((bands) => readOffsets(bands, 'latitude_offset', 0)),
      east: await each((bands) => readOffsets(bands, 'longitude_offset', 1)),
    };
  }
  const isVertical = type.startsWith('VERTICAL_OFFSET');
  if (!isVertical && (type !== '' || first.getSamplesPerPixel() > 1)) {
    throw new GridFormatError(`its TYPE (${type || 'none'}) is neither a geographic HORIZONTAL_OFFSET nor vertical`);
  }
  const grids = await each(([band]) => {
    if (!band || (isVertical && !/^(met(re|er)|m)?$/.test(band.unit))) throw new GridFormatError('it is not in metres');
    return band.read(1);
  });
  return { kind: 'values', grids, coordinates, ...(isVertical && { unit: 'm' }) };
}

function readOffsets(bands: readonly Band[], description: string, usualIndex: number): Promise<Grid> {
  const isDescribed = bands.some((band) => band.description !== '');
  const band = isDescribed ? bands.find((candidate) => candidate.description === description) : bands[usualIndex];
  const factor = ARCSEC_PER_UNIT[band?.unit ?? ''];
  if (!band || !factor) throw new GridFormatError(`it has no ${description} band in an angular unit`);
  return band.read(band.isPositiveWest ? -factor : factor);
}

/** Later images may leave out the metadata that the first one gives. */
async function bandsOf(image: GeoTIFFImage, first: GeoTIFFImage): Promise<Band[]> {
  const lattice = latticeOf(image);
  const noData = image.getGDALNoData() ?? first.getGDALNoData() ?? Number.NaN;
  const bands: Band[] = [];
  for (let sample = 0; sample < image.getSamplesPerPixel(); sample++) {
    const own = (await image.getGDALMetadata(sample)) ?? {};
    const metadata = { ...(await first.getGDALMetadata(sample)), ...own };
    bands.push({
      description: String(metadata.DESCRIPTION ?? ''),
      unit: String(metadata.UNITTYPE ?? ''),
      isPositiveWest: metadata.positive_value === 'west',
      async read(factor: number): Promise<Grid> {
        const raster = await image.readRasters({ samples: [sample], interleave: true });
        const [offset, scale] = [Number(own.OFFSET ?? 0), Number(own.SCALE ?? 1)];
        return gridOf(lattice, (column, row) => {
          const raw = raster[(lattice.rows - 1 - row) * lattice.columns + column] as number;
          return raw === noData || raw === Math.fround(noData) ? Number.NaN : (offset + raw * scale) * factor;
        });
      },
    });
  }
  return bands;
}

function latticeOf(image: GeoTIFFImage): Lattice {
  const [stepX = 0, stepY = 0] = image.fileDirectory.getValue('ModelPixelScale') ?? [];
  const [tieColumn = 0, tieRow = 0, , tieX = Number.NaN, tieY = Number.NaN] =
    image.fileDirectory.getValue('ModelTiepoint') ?? [];
  // Where a pixel is an area, the tie point is its corner and the node its centre.
  const toNode = image.getGeoKeys()?.GTRasterTypeGeoKey === RASTER_POINT ? 0 : 0.5;
  const rows = image.getHeight();
  const west = tieX + (toNode - tieColumn) * stepX;
  const south = tieY - (toNode - tieRow + rows - 1) * stepY;
  return { west, south, stepX, stepY, columns: image.getWidth(), rows };
}

/** The library reads missing blocks as zeros, which here would be a shift of zero. */
async function checkBlocks(image: GeoTIFFImage, fileBytes: number): Promise<void> {
  const blockKind = image.isTiled ? 'Tile' : 'Strip';
  const list = async (tag: 'Offsets' | 'ByteCounts'): Promise<number[]> =>
    Array.from(((await image.fileDirectory.loadValue(`${blockKind}${tag}`)) ?? []) as ArrayLike<number>, Number);
  const [offsets, sizes] = [await list('Offsets'), await list('ByteCounts')];
  const [width, height, samples] = [image.getTileWidth(), image.getTileHeight(), image.getSamplesPerPixel()];
  if (!(samples <= MAX_BANDS && width * height <= MAX_NODES)) throw new GridFormatError('its blocks are too large');
  const planes = image.planarConfiguration === 2 ? samples : 1;
  const blocks = Math.ceil(image.getWidth() / width) * Math.ceil(image.getHeight() / height) * planes;
  expectSize(sizes.filter((size, index) => size > 0 && offsets[index]).length, blocks, 'blocks of data');
  const end = offsets.reduce((furthest, offset, index) => Math.max(furthest, offset + (sizes[index] ?? 0)), 0);
  expectAtLeast(fileBytes, end, 'bytes');
}
